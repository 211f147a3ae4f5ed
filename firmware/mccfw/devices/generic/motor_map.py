"""A user's register map with a motor behind it, which its rows show and command."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.devices.generic.live_map import WAVES, BoundRow, LiveMap
from mccfw.devices.motor_signals import IMAGE_SIGNALS, MOTOR_SIGNALS
from mccfw.plant.contactors import A, B
from mccfw.plant.motor_module import DELAYS_MS, MotorModule
from mccfw.protocols.modbus.image import COILS
from mccfw.protocols.modbus.refusals import BUSY
from mccfw.protocols.modbus.unit import Unit
from mccfw.signals import Signal, read

if TYPE_CHECKING:
    from mccfw.devices.base import BusContext
    from mccfw.devices.map_file import MapFile
    from mccfw.protocols.writes import Apply, WriteQueue
    from mccfw.signals import Value

# The kinds of binding that it adds.
QUANTITY = "quantity"
STATUS = "status"
ORDERS = "orders"

# Places in a row's `details`. A QUANTITY has a name and a factor, and the others a list of terms.
_QUANTITY_NAME = const(0)
_TERMS = const(0)
_TERM_NAME = const(2)  # among a term's mask, value and name

_OF_THE_MOTOR = ("current", "current_l1", "current_l2", "current_l3", "speed", "load", "flc")
QUANTITIES = _OF_THE_MOTOR + ("thermal", "starts", "trips", "running_seconds")
_DRIFTING = ("thermal", "running_seconds")  # the rest change only as a segment ends
FLAGS = ("ready", "starting", "running", "at_speed", "stopped", "reversed", "tripped", "alarm")
FLAGS += tuple(DELAYS_MS)
COMMANDS = ("start", "start_reverse", "stop", "run", "reset")


class _CommandedUnit(Unit):
    """Queues each write to a command's row, so that a short pulse is not lost."""

    writes: "WriteQueue"
    obey: "Apply"
    commands: "tuple[tuple[int, int, int], ...]" = ()  # each one's table, address and cell

    def locate(self, table: int, address: int, count: int, writing: bool) -> int:
        if writing and self.writes.room() < len(self.commands):
            return BUSY
        return Unit.locate(self, table, address, count, writing)

    def written(self, table: int, address: int, count: int) -> None:
        data = self.tables[table].data
        for index in range(len(self.commands)):
            in_table, at, cell = self.commands[index]
            if in_table == table == COILS and address <= at < address + count:
                self.writes.put(self.obey, index, data[cell >> 3] >> (cell & 7) & 1)
            elif in_table == table and address <= at < address + count:
                self.writes.put(self.obey, index, data[2 * cell] << 8 | data[2 * cell + 1])


class MotorMap(LiveMap):
    """A register map with a motor: some rows show its state, and others command it."""

    SIGNALS: "dict[str, Signal]" = dict(LiveMap.SIGNALS, **MOTOR_SIGNALS)
    SIGNALS.update(IMAGE_SIGNALS)
    UNIT = _CommandedUnit

    unit: _CommandedUnit
    starter: MotorModule

    def __init__(self, name: str, address: int, context: "BusContext", map_file: "MapFile") -> None:
        super().__init__(name, address, context, map_file)
        self.starter = MotorModule()
        self.motor, self.image = self.starter.motor, self.starter.image
        self.unit.writes, self.unit.obey = context.writes, self._obey
        self._commands: list[BoundRow] = []
        self._drifting: list[BoundRow] = []
        self._shown_updates = -1

    def refresh(self) -> None:
        self.advance(0)

    def step(self, ms: int) -> int:
        self.advance(ms)
        return self.starter.left_ms()

    def advance(self, ms: int) -> None:
        self.starter.advance(ms)
        steady = self.starter.updates == self._shown_updates
        self._shown_updates = self.starter.updates
        self._refresh_rows(self._drifting if steady else self._rows, ms)

    def is_tripped(self) -> bool:
        return self.starter.tripped()

    def power_changed(self) -> None:
        self.starter.stop()
        for row in self._commands:
            self._show(row, row.encode(0))
        super().power_changed()

    def _bind(self, rows: "list[BoundRow]") -> None:
        self._rows = [row for row in rows if row.kind != ORDERS]
        self._commands = [row for row in rows if row.kind == ORDERS]
        self._drifting = [
            row for row in rows if row.kind in WAVES or row.details[_QUANTITY_NAME] in _DRIFTING
        ]
        for row in self._commands:
            cell = self.unit.tables[row.table].layout.find(row.address, 1, 0)
            self.unit.commands += ((row.table, row.address, cell),)

    def _obey(self, index: int, word: int) -> None:
        self.context.catch_up(self)
        row, starter = self._commands[index], self.starter
        if row.has_low_byte_first():
            word = word >> 8 | word << 8 & 0xFF00
        terms = row.details[_TERMS]
        given = [
            name for mask, value, name in terms if (word & mask if mask else word > 0) == value
        ]
        has_run = any(term[_TERM_NAME] == "run" for term in terms)
        if "reset" in given:
            starter.reset()
        if "stop" in given or (has_run and "run" not in given):
            starter.stop()
        elif "start_reverse" in given:
            starter.start(B)
        elif "start" in given or "run" in given:
            starter.start(A)
        self.advance(0)

    def _value(self, row: BoundRow, ms: int) -> float:
        if row.kind == QUANTITY:
            name, factor = row.details
            value: Value = read(self.motor if name in _OF_THE_MOTOR else self.starter, name)
            return value * factor
        if row.kind != STATUS:
            return super()._value(row, ms)
        holding = [term for term in row.details[_TERMS] if self._holds(term[_TERM_NAME])]
        word = ([value for mask, value, _ in holding if mask < 0] + [0])[0]
        for mask, value, _ in holding:
            word |= value if mask >= 0 else 0
        return word

    def _holds(self, flag: str) -> bool:
        starter = self.starter
        if flag in ("running", "stopped"):
            return bool(starter.closed) == (flag == "running")
        if flag == "reversed":
            return starter.closed == B
        if flag == "alarm":
            return starter.alarm()
        return starter.trip == flag or starter.state() == (
            "running" if flag == "at_speed" else flag
        )


DEVICE = MotorMap
