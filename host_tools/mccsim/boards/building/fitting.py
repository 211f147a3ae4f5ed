"""Fits a bench to a board: a port for each bus, and a motor for the inputs."""

import ipaddress
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from mccfw.protocols import DEVICENET
from mccsim.bench.ethernet import refuse_profinet
from mccsim.boards.building.wifi import PASSWORD, SSID, Wifi
from mccsim.boards.chips import BLINKA, MICROPYTHON
from mccsim.boards.model import Board, CanController, Port
from mccsim.config.plan import Bus, Plan
from mccsim.config.registry import kind_of
from mccsim.errors import UsageError, warn
from mccsim.system.network import parse_address


def fit(plan: Plan, board: Board, wifi: Wifi | None) -> Plan:
    ports = ports_of(plan, board)
    for bus in plan.buses:
        if bus.line.strict and (board.chip.family, board.python) != ("rp2", MICROPYTHON):
            raise UsageError(
                f"{bus.name}: strict needs true character times, which {board.name} cannot see; "
                "remove it, or use an RP2040 or RP2350 under MicroPython"
            )
    buses = [
        replace(_with_network(bus, board, wifi), echo=bus.echo or getattr(port, "echo", False))
        for bus, port in zip(plan.buses, ports, strict=True)
    ]
    served = [parse_address(bus.modbus_tcp.target) for bus in buses if bus.modbus_tcp]
    if len({address[1] for address in served if address}) < len(served):
        raise UsageError("two buses have the same modbus_tcp port; give each its own")
    return replace(plan, buses=buses)


def ports_of(plan: Plan, board: Board) -> list[Port | CanController]:
    """One for each bus."""
    refuse_profinet(plan.buses)
    on_can = [bus.protocol == DEVICENET for bus in plan.buses]
    if sum(on_can) > bool(board.can):
        raise UsageError(
            f"{board.name} has {int(bool(board.can))} CAN controller(s), and the bench has "
            f"{sum(on_can)} DeviceNet bus(es); use a board with a [[can]], such as pico-can"
        )
    most = min(len(board.ports) + sum(on_can), board.chip.ports)
    if len(plan.buses) > most:
        raise UsageError(
            f"{board.name} has {most} port(s), and the bench has {len(plan.buses)} "
            "buses; split the bench, or use another board"
        )
    serial = iter(board.ports)
    return [board.can if is_can and board.can else next(serial) for is_can in on_can]


def port_config(board: Board, port: Port | CanController) -> dict[str, Any]:
    if isinstance(port, CanController):
        return asdict(port)
    pins = {key: _pin(board, getattr(port, key)) for key in ("tx", "rx", "enable")}
    return pins | {"enable_low": port.enable_low}


def board_config(board: Board, plan: Plan) -> dict[str, Any]:
    # busio wants to claim the pins of the ports that are used.
    idle = board.ports if board.python == MICROPYTHON else board.ports[len(plan.buses) :]
    held = [(port.enable, port.enable_low) for port in idle if port.enable is not None]
    held += [(pin, True) for pin in board.hold_high]
    return {
        "name": board.name,
        "held": [(_pin(board, pin), level) for pin, level in held],
        "buses": len(plan.buses),
        "wifi": plan.serves_modbus_tcp(),
        "led": (_pin(board, board.led), board.led_kind),
        "inputs": _inputs(board, plan) if board.has_inputs() else None,
    }


def _pin(board: Board, pin: int | str | None) -> int | str | None:
    """As its Python names it."""
    if pin is None or board.python == MICROPYTHON:
        return pin
    return f"{'D' if board.python == BLINKA else 'GPIO'}{pin}"


def _inputs(board: Board, plan: Plan) -> dict[str, Any]:
    motors = (
        (group.units[0][0], prefix)
        for bus in plan.buses
        for group in bus.groups
        for prefix in kind_of(group.kind).motors(group)
    )
    motor = next(motors, None)
    bus = plan.buses[0]
    first_bus = [
        (address, kind_of(group.kind, bus.protocol))
        for group in bus.groups
        for _, address in group.units
    ]
    if not first_bus:
        raise UsageError(f"{board.name}'s inputs are for the first bus; put the gateway's first")
    first = first_bus[0][0]
    lowest = first + max(kind.first_address - address for address, kind in first_bus)
    highest = first + min(kind.last_address - address for address, kind in first_bus)
    return {
        "trip_button": motor and _pin(board, board.trip_button),
        "load_knob": motor and _pin(board, board.load_knob),
        "motor": motor,
        "address_switches": [_pin(board, pin) for pin in board.address_switches],
        "addresses": (first, lowest, highest),
    }


def _with_network(bus: Bus, board: Board, wifi: Wifi | None) -> Bus:
    tcp = bus.modbus_tcp
    if tcp is None:
        return bus
    host, port = parse_address(tcp.target) or ("", 0)
    if _is_loopback(host):
        cure = f'; write "0.0.0.0:{port or 502}" to serve it on Wi-Fi' * board.wifi
        warn(f"{tcp.where}: Modbus TCP on loopback is for a host, so the board leaves it out{cure}")
        return replace(bus, modbus_tcp=None)
    if not board.wifi:
        raise UsageError(f"{tcp.where}: {board.name} has no Wi-Fi; drop it, or use another board")
    if host != "0.0.0.0" or not port:
        raise UsageError(f'{tcp.where}: a board is given its address; write "0.0.0.0:502"')
    if wifi is None:
        raise UsageError(
            f"{tcp.where}: that needs Wi-Fi; set {SSID} and {PASSWORD}, or --wifi FILE"
        )
    return bus


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
