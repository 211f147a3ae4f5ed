"""What each kind's PROFIBUS inputs say, and what a change of its outputs asks for."""

from collections.abc import Mapping

from mccfw.devices.fs1135.control_module import COMMAND_BIT
from mccfw.devices.fs1135.gateway import CONTROL_INPUTS, CONTROL_OUTPUTS
from mccfw.devices.fs1135.scanner import BLOCK
from mccfw.devices.mcontrol import controller, monitoring
from mccfw.devices.mm200 import profibus
from mccsim.devices.fs1135 import client as fs1135
from mccsim.devices.mcd.client import STATES
from mccsim.devices.mcontrol import client as mcontrol
from mccsim.devices.mm200 import profibus_client as mm200_profibus
from mccsim.devices.mm200 import registers as mm200
from mccsim.system.text import show

_SHOWN_BYTES = 16
_GATEWAY_COMMANDS = {code: name for name, code in fs1135.COMMANDS.items()}
_MCONTROL_COMMANDS = {
    "auto": controller.AUTO,
    "reset": controller.RESET,
    "stop": controller.STOP,
    "start_cw": controller.START_CW,
    "start_ccw": controller.START_CCW,
}
# Of monitoring format 0's first two bytes, from the highest bit.
_MCONTROL_FLAGS = (
    "warning", "fault", "auto", "locked_out", "overload_warning", "runs", "off", "runs_reverse",
    "failsafe", "ready", "test", "can_reset", "gpi4", "gpi3", "gpi2", "gpi1",
)  # fmt: skip
_MCONTROL_UNITS = {"current_l1": "A", "current_l2": "A", "current_l3": "A", "thermal": "%"}


def hexadecimal(data: bytes) -> str:
    """Without a long image's trailing zeros."""
    shown = data if len(data) <= _SHOWN_BYTES else data.rstrip(b"\0") or b"\0"
    return shown.hex(" ") + f" (of {len(data)} bytes)" * (len(shown) < len(data))


def commands(kind: str, before: bytes, outputs: bytes) -> list[str]:
    """`before` is empty for the first exchange."""
    before = before.ljust(len(outputs), b"\0")
    if kind == "fs1135" and len(outputs) == CONTROL_OUTPUTS:
        name = _GATEWAY_COMMANDS.get(outputs[1], f"command {outputs[1]:02X}h")
        prefix = f"motor{outputs[2]}." * (name != "read_revision")
        return [prefix + name] * bool((before[0] ^ outputs[0]) & COMMAND_BIT)
    if kind == "mcontrol" and outputs:
        return _risen(_MCONTROL_COMMANDS, before[0], outputs[0])
    if kind == "mm200" and len(outputs) > 1:
        return _risen(mm200_profibus.COMMAND_BITS, before[0] | before[1], outputs[0] | outputs[1])
    return []


def inputs(kind: str, data: bytes) -> str:
    if kind == "fs1135" and len(data) >= CONTROL_INPUTS:
        return _gateway(data)
    if kind == "mcontrol" and len(data) == monitoring.SHORT:
        bits = f"{int.from_bytes(data[:2]):016b}"
        flags = [name for name, bit in zip(_MCONTROL_FLAGS, bits, strict=True) if bit == "1"]
        return " ".join([*flags, f"current={int.from_bytes(data[2:])} %"])
    if kind == "mcontrol" and len(data) == monitoring.FULL:
        found = mcontrol.readings(data)
        words = [f"{name}={show(found[name])} {unit}" for name, unit in _MCONTROL_UNITS.items()]
        words += [name for name, at in monitoring.EVENTS.items() if data[at]]
        return ", ".join([mcontrol.state_of(data), *words])
    if kind == "mm200" and len(data) == profibus.IMAGE_SIZE:
        return f"{mm200_profibus.state_of(data)}, {_relay(profibus.INPUTS, data)}"
    return f"inputs {hexadecimal(data)}"


def extension(kind: str, data: bytes) -> str:
    if kind == "mm200" and len(data) == 1 + profibus.EXTENSION_SIZE:
        return _relay(profibus.EXTENSION, data[1:])
    return hexadecimal(data)


def _risen(bits: Mapping[str, int], before: int, now: int) -> list[str]:
    return [name for name, bit in bits.items() if now & ~before & bit]


def _gateway(data: bytes) -> str:
    words = [f"handshake={data[0]}", f"result={data[1]}"]
    for address in fs1135.online_addresses(data):
        if CONTROL_INPUTS + BLOCK * address <= len(data):
            status, _, current, thermal = fs1135.block_of(data, address)
            words.append(f"motor{address} {STATES.get(status & 0xF)} {current} A {thermal} %")
    return ", ".join(words)


def _relay(layout: "profibus.Layout", data: bytes) -> str:
    """Only what is not zero."""
    found = mm200_profibus.readings(layout, data)
    return ", ".join(
        f"{name}={show(found[name])} {mm200.registers()[name].point.unit}".rstrip()
        for name, offset, size in layout
        if any(data[offset : offset + size])
    )
