"""Whether the benches that an ESP32 is said to hold work in its real heap, beside its radio."""

import socket
import struct
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Protocol

from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.control.client import Client
from mccsim.errors import BadReplyError, MccsimError
from mccsim.harness.bench import Bench
from mccsim.harness.record import Record
from mccsim.protocols.modbus.master import ModbusMaster
from tools import esp32_qemu
from tools.esp32_qemu import PATIENCE, Chip, expect_no_trouble

_BOARD = "esp32-devkit"
_WITH_TCP = ("--modbus-tcp", f"0.0.0.0:{esp32_qemu.MODBUS_PORT}")
_MASTERS = 4  # as many as the firmware takes
_ROUNDS = 25
_IN_FLIGHT = 16  # as many as a master gets answered in one turn
_REPORT_SECONDS = 1  # the board looks at the radio's heap twice a second


class Motor(Protocol):
    @property
    def state(self) -> str: ...


@dataclass(frozen=True)
class Fit:
    spec: str
    motor: Callable[[Any], Motor]  # from the last unit's client
    stored: tuple[str, object] | None  # a change that has to be saved, if the kind stores any
    read: str = ""  # a Modbus request whose answer stays the same; without one, no TCP
    holds_faults: bool = True  # If not, `build` has to warn of that, and no reset is tried.


_CURVE, _PANEL = ("overload_curve", [9]), ("panel", "start_cw")
BENCHES = {
    "fit-mm200": Fit("mm200@5", lambda relay: relay, _CURVE),
    "fit-gateway": Fit("mns-gateway@1,motors=32", lambda it: it.motor(32), _PANEL),
    "fit-mcd3000": Fit("mcd3000@1-23", lambda starter: starter, ("par8", 25)),
    "fit-fs1135": Fit("fs1135@3", lambda it: it.motor(1), None),
    "tcp-remote": Fit(
        "mcd-remote@1-4,protocol=modbus", lambda it: it, ("par8", 25), "03 0002 0001"
    ),
    "tcp-mm200": Fit("mm200@5", lambda relay: relay, _CURVE, "04 0000 0001", holds_faults=False),
    "tcp-gateway": Fit(
        "mns-gateway@1,motors=8", lambda it: it.motor(1), _PANEL, "03 0000 0001", False
    ),
}


def check(flash: bytes, fit: Fit) -> None:
    """Boot, answer, take a fault with the record on, save, reset, and do it again."""
    wifi = bool(fit.read)
    if wifi and not esp32_qemu.has_wifi():
        print(f"skipped {fit.spec} with Modbus TCP: use the QEMU of github.com/lcgamboa/qemu")
        return
    buses = layout.of_plan(load(None, [fit.spec], {}))
    with (
        esp32_qemu.serving(flash, _built(fit), wifi, own_clock=True) as chip,
        Client(chip.console, PATIENCE) as control,
        Bench(buses, {buses[0].name: chip.buses[0]}, control, PATIENCE, echo=False) as bench,
    ):
        _report_heap(control, "at boot")
        if fit.holds_faults:
            bench.record = Record(buses, control)
        _use(fit, chip, bench, control)
        _save(fit, bench, control)
        _report_heap(control, "after use and a save")
        if fit.holds_faults:
            bench.reset()
            _use(fit, chip, bench, control)
            _report_heap(control, "after a reset and more use")
    way = "with Modbus TCP" if wifi else "on its serial bus"
    tried = (
        "with faults, the record and a reset" if fit.holds_faults else "without faults or a reset"
    )
    print(f"{fit.spec} works {way}, {tried}")


def _built(fit: Fit) -> dict[str, bytes]:
    options = _WITH_TCP if fit.read else ()
    files, warnings = esp32_qemu.build(_BOARD, "--device", fit.spec, *options)
    if fit.holds_faults and warnings:
        raise MccsimError(f"`build` has to take {fit.spec} with no warning, but said: {warnings}")
    if not fit.holds_faults and "faults" not in warnings:
        raise MccsimError(f"`build` has to warn that {fit.spec} leaves no heap for faults")
    return files


def _use(fit: Fit, chip: Chip, bench: Bench, control: Client) -> None:
    unit = bench.units[-1]
    motor = fit.motor(bench.device(unit.name))
    _await(lambda: motor.state != "offline", "the motor stays offline")
    if fit.holds_faults:
        _take_faults(bench, unit.name, motor)
    if chip.modbus_tcp:
        _await(lambda: control.request("info").get("address"), "the board has not joined Wi-Fi")
        request = bytes.fromhex(fit.read)
        reply = ModbusMaster(bench.line(), unit.address).request(request)
        _ask_over_tcp(chip.modbus_tcp, unit.address, request, reply)


def _take_faults(bench: Bench, unit: str, motor: Motor) -> None:
    plant = bench.plant(unit)
    plant.fault("imbalance", 5)
    plant.fault("bad-check", count=1)
    try:
        state = motor.state
    except BadReplyError:
        state = None
    if state is not None or motor.state == "offline":
        raise MccsimError("a `bad-check` fault did not spoil exactly one reply")
    if all(frame.intact for frame in bench.record.frames() if not frame.from_master):
        raise MccsimError("the record lacks the spoilt reply")


def _ask_over_tcp(address: tuple[str, int], unit: int, request: bytes, reply: bytes) -> None:
    """Every master asks at once: first one request at a time, and then many."""

    def framed(pdu: bytes, count: int) -> bytes:
        return b"".join(struct.pack(">HHHB", n, 0, 1 + len(pdu), unit) + pdu for n in range(count))

    try:
        with ExitStack() as stack:
            masters = [
                stack.enter_context(socket.create_connection(address, PATIENCE))
                for _ in range(_MASTERS)
            ]
            readers = [stack.enter_context(master.makefile("rb")) for master in masters]
            for count in (*[1] * _ROUNDS, _IN_FLIGHT, 1):
                for master in masters:
                    master.sendall(framed(request, count))
                expected = framed(reply, count)
                for heard in (reader.read(len(expected)) for reader in readers):
                    if heard != expected:
                        raise MccsimError(f"Modbus TCP gave '{heard.hex()}', not {expected.hex()}")
    except OSError as error:
        raise MccsimError(f"Modbus TCP failed: {error}") from None


def _save(fit: Fit, bench: Bench, control: Client) -> None:
    saves = control.request("info")["saves"]
    if fit.stored:
        signal, value = fit.stored
        for unit in bench.units:
            control.request("set", unit=unit.name, signal=signal, value=value)
    control.request("save")
    if fit.stored and control.request("info")["saves"] == saves:
        raise MccsimError("`save` wrote no file")


def _report_heap(control: Client, when: str) -> None:
    time.sleep(_REPORT_SECONDS)
    info = expect_no_trouble(control)
    radio = info.get("radio_heap", 0)  # MicroPython counts it as free
    beside = f", and {radio} for Wi-Fi" if radio else ""
    print(f"  {info['heap_free'] - radio} bytes of heap free {when}{beside}")


def _await(condition: Callable[[], object], otherwise: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise MccsimError(otherwise)
        time.sleep(0.2)
