"""Takes a bench on the emulated chip through all that a user does with one."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks import profibus
from benchmarks.benches import bus, fragment, rtu
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.rig import MS, SECOND, Rig
from mccsim.errors import MccsimError

STACK_BYTES = 8192
SPARE_STACK_BYTES = 1024

_EXAMPLES = Path(__file__).parents[1] / "examples"
_PROFIBUS_BAUD = 19200
_POLLS = 5

Change = tuple[str, object] | None


@dataclass(frozen=True)
class Case:
    """One kind on one protocol. Its unit has the address 5."""

    title: str
    spec: str
    answers: Callable[[Rig], bool]  # Asks for something, and says whether the right reply came.
    change: Change  # A signal and a value, which alter what is stored.
    stored: str = ""  # The signal that shows that, if it is another.
    board: str = "pico"
    connect: Callable[[Rig], None] = lambda _rig: None


@dataclass(frozen=True)
class Outcome:
    heap_free: int  # the least, with a fault armed and the record on
    stack_spare: int


def _ask(rig: Rig, request: bytes) -> bytes:
    reply = rig.exchange(request, at=rig.now + 5 * MS, timeout=SECOND / 5)[1]
    return reply.data if reply and not reply.errors else b""


def _mcd(rig: Rig) -> bool:
    """The trip code, which is 255 when there is no trip."""
    selected = _ask(rig, fragment(4, "05", 5)) == b"\x06"
    return selected and _ask(rig, fragment(2, "C18")) == fragment(2, "00FF")


def _modbus(function: int, address: int) -> Callable[[Rig], bool]:
    def answers(rig: Rig) -> bool:
        reply = _ask(rig, rtu(struct.pack(">BBHH", 5, function, address, 1)))
        return reply == rtu(bytes((5, function, 2)) + reply[3:5])

    return answers


def _on_profibus(
    title: str, slave: profibus.Slave, spec: str, change: Change, stored: str = ""
) -> Case:
    slave = replace(slave, address=5)  # A copy of it sends a first frame, which is never a repeat.

    def answers(rig: Rig) -> bool:
        reply = _ask(rig, replace(slave).request(bytes(len(slave.commands[0]))))
        return len(reply) == 9 + slave.inputs

    def connect(rig: Rig) -> None:
        profibus.connect(rig, replace(slave), _PROFIBUS_BAUD)

    return Case(title, spec, answers, change, stored, connect=connect)


def _ask_on_can(rig: Rig, identifier: int, data: bytes) -> list[tuple[int, bytes]]:
    rig.take_can_frames()
    rig.send_can(identifier, data)
    rig.wait(SECOND / 5)
    return rig.take_can_frames()


def _allocate(rig: Rig) -> None:
    """The node first checks its MAC ID, for two seconds."""
    rig.wait(2.2 * SECOND)
    if _ask_on_can(rig, 0x42E, bytes.fromhex("01 4B 03 01 01 01")) != [(0x42B, b"\x01\xcb\x00")]:
        raise MccsimError("the node refused a connection")


def _devicenet(rig: Rig) -> bool:
    """The DeviceNet object's first attribute is the node's MAC ID."""
    return _ask_on_can(rig, 0x42C, bytes.fromhex("01 0E 03 01 01")) == [(0x42B, b"\x01\x8e\x05")]


_RELAY_CURVE = ("overload_curve", [9])
CASES = (
    Case("MCD3000", "mcd3000@5", _mcd, ("par8", 25)),
    Case("Remote Operator, MCD", "mcd-remote@5", _mcd, ("par8", 25)),
    Case("Remote Operator, Modbus", "mcd-remote@5,protocol=modbus", _modbus(3, 2), ("par8", 25)),
    Case("MM200, Modbus", "mm200@5", _modbus(4, 0x014F), _RELAY_CURVE),
    _on_profibus("MM200, PROFIBUS", profibus.relay(), "mm200@5,protocol=profibus", _RELAY_CURVE),
    Case(
        "MM200, DeviceNet",
        "mm200@5,protocol=devicenet",
        _devicenet,
        _RELAY_CURVE,
        board="pico-can",
        connect=_allocate,
    ),
    Case(
        "MNS gateway",
        "mns-gateway@5,motors=8",
        _modbus(3, 0),
        ("motor1.panel", "start_cw"),
        "motor1.starts",
    ),
    _on_profibus("FS-1135", profibus.gateway(), "fs1135@5", None),
    _on_profibus("MControl", profibus.mcontrol(), "mcontrol@5", ("panel", "start_cw"), "starts"),
    Case("Map", f"{_EXAMPLES / 'meter.csv'}@5", _modbus(3, 0), ("ct_ratio", [77])),
    Case("Map with a motor", f"{_EXAMPLES / 'drive.csv'}@5", _modbus(4, 0), None),
)


def run(rig: Rig, case: Case) -> Outcome:
    """Boot, traffic, a fault, `save`, `reset` and a restart. An error names its step."""

    def check(holds: bool, step: str) -> None:
        if not holds:
            raise MccsimError(f"{step}; the chip printed {rig.printed[-200:]!r}")

    def serves(step: str) -> None:
        case.connect(rig)
        check(all(case.answers(rig) for _ in range(_POLLS)), f"no right reply {step}")

    def stored() -> object:
        return case.change and rig.request("get", unit=5, signal=case.stored or case.change[0])

    rig.boot(resolve([bus(case.spec)]))
    serves("after boot")
    rig.request("record", unit=5, value=True)
    rig.request("fault", unit=5, kind="silent", count=1)
    heap_free = rig.request("info")["heap_free"]
    check([case.answers(rig), case.answers(rig)] == [False, True], "the fault did not strike once")

    as_built = stored()
    if case.change:
        rig.request("set", unit=5, signal=case.change[0], value=case.change[1])
    changed = stored()
    check(not case.change or changed != as_built, "the setting did not change")
    rig.request("save")
    warnings = rig.request("info")["warnings"]

    rig.request("reset")
    serves("after a reset")
    check(stored() == as_built, "a reset kept the setting")
    stack_peak = rig.take_stack_peak()

    rig.reboot(flash=rig.power_off())
    serves("after a restart")
    check(stored() == changed, "the setting did not outlast a restart")
    check(not warnings + rig.request("info")["warnings"], "it gave a warning")
    return Outcome(heap_free, STACK_BYTES - max(stack_peak, rig.take_stack_peak()))
