"""The ABB MNS Digital gateway."""

from collections.abc import Sequence
from pathlib import Path

from mccfw.devices.mns.gateway import MAX_MOTORS
from mccfw.devices.mns.m10x import FLAGS
from mccfw.devices.mns.switchgear import COMMAND_BITS, COMMAND_WORDS
from mccsim.devices.mns.data_map import CHANGE_OVER, ROLE_BITS, default_bindings, read_data_map
from mccsim.errors import nearest
from mccsim.maps.motor_rows import Binding
from mccsim.maps.points import Reading, reading
from mccsim.protocols.line import Line
from mccsim.protocols.modbus.master import ModbusMaster

_WORDS = {command: word for word, command in COMMAND_WORDS.items()}
_BITS = {command: 1 << bit for bit, command in COMMAND_BITS}


class MnsGateway:
    """A client of an ABB MNS Digital gateway. `data_map` is a path, if not the built-in map."""

    __slots__ = ("_bindings", "master")

    def __init__(
        self, line: Line, address: int = 247, data_map: Path | str | Sequence[Binding] | None = None
    ) -> None:
        self.master = ModbusMaster(line, address)
        if isinstance(data_map, Path | str):
            data_map = read_data_map(Path(data_map), MAX_MOTORS)
        self._bindings = data_map or default_bindings()

    def motor(self, number: int) -> "GatewayMotor":
        """The motor of this number, from 1."""
        own = [binding for binding in self._bindings if number - 1 in binding.motors]
        if not own:
            raise ValueError(f"the data map has no motor {number}")
        return GatewayMotor(self.master, number - 1, own)

    @property
    def primary(self) -> bool:
        """Whether this gateway of a pair commands the motors."""
        return bool(self.master.read_at(*self._place(ROLE_BITS[0]), 1)[0])

    @property
    def redundancy_error(self) -> bool:
        """Whether one of the pair has no power, or their link is broken."""
        return bool(self.master.read_at(*self._place(ROLE_BITS[1]), 1)[0])

    def change_over(self) -> None:
        """Ask a redundant pair to swap roles."""
        self.master.write_at(*self._place(CHANGE_OVER), 1)

    def _place(self, signal: str) -> tuple[str, int]:
        for binding in self._bindings:
            if binding.signal == signal:
                return binding.table, binding.address
        raise ValueError(f"the data map has no {signal}")


class GatewayMotor:
    """One motor behind an MNS gateway.

    Whatever the data map has for the motor is an attribute, such as `runs` or `thermal`.
    """

    __slots__ = ("_bindings", "_index", "_master")

    def __init__(self, master: ModbusMaster, index: int, bindings: Sequence[Binding]) -> None:
        self._master = master
        self._index = index
        self._bindings = {binding.signal: binding for binding in reversed(bindings)}

    def command(self, name: str) -> None:
        """By function 6, which always acts."""
        for signal, values in (("command", _WORDS), ("bit_commands", _BITS)):
            if name in values and signal in self._bindings:
                address = self._bindings[signal].address_of(self._index)
                self._master.write_at("holding", address, values[name])
                return
        raise ValueError(f"the data map has no command '{name}'; {nearest(name, _BITS)}")

    def start(self) -> None:
        """Put the motor in remote, and start it clockwise."""
        self._command_in_remote("start_cw")

    def stop(self) -> None:
        """Put the motor in remote, and stop it."""
        self._command_in_remote("stop")

    def reset(self) -> None:
        """Put the motor in remote, and reset its trip."""
        self._command_in_remote("reset")

    @property
    def state(self) -> str:
        """The bus does not tell starting from running."""
        for signal, state in (("runs", "running"), ("tripped", "tripped"), ("available", "ready")):
            if getattr(self, signal):
                return state
        return "unavailable"

    def __getattr__(self, signal: str) -> Reading:
        if signal.startswith("_") or signal not in self._bindings:
            known = () if signal.startswith("_") else self._bindings
            raise AttributeError(f"the data map has no '{signal}'; {nearest(signal, known)}")
        binding = self._bindings[signal]
        address = binding.address_of(self._index)
        words = self._master.read_at(binding.table, address, binding.format.words)
        if signal in FLAGS:
            return bool(words[0] >> (binding.bit or 0) & 1)
        return reading(binding.format, words)

    def _command_in_remote(self, name: str) -> None:
        """The manual's procedure."""
        self.command("remote")
        self.command(name)
