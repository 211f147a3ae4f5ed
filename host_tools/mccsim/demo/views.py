"""What the page is told, as plain data."""

from functools import lru_cache
from typing import Any

from mccsim.demo import registers
from mccsim.demo.bench_state import RATES, BenchState, Tracked
from mccsim.demo.commands import Commands
from mccsim.demo.faults import BUS_FAULTS, PLANT_FAULTS
from mccsim.demo.registers import Register
from mccsim.demo.survey import BulkReader
from mccsim.demo.traffic import histogram

View = dict[str, Any]

REGISTERS_A_PAGE = 12

_FRESH_SECONDS = 0.5  # for which pages share an answer that costs the board a request
_ANSWERS_KEPT = 32


class Views:
    """Makes the data for each of the page's panels."""

    def __init__(self, watch: BenchState, commands: Commands, ports: dict[str, list[str]]) -> None:
        """`ports` are where a master reaches each bus, if that is known."""
        self._watch = watch
        self._commands = commands
        self._ports = ports
        self._shared = lru_cache(_ANSWERS_KEPT)(lambda _moment, read, *args: read(*args))
        self._registers_of = lru_cache(_ANSWERS_KEPT)(self._list_registers)

    def forget(self) -> None:
        """The bench has just been changed, so no earlier answer will do."""
        self._shared.cache_clear()

    def bench(self) -> View:
        watch, masters = self._watch, self._commands.masters.values()
        return {
            "problem": watch.problem,
            "firmware": watch.firmware.get("board") or watch.firmware["interpreter"],
            "short_of_heap": watch.is_short_of_heap,
            "rate": watch.rate,
            "rates": RATES,
            "master": any(master.is_on for master in masters) if masters else None,
            "scenarios": watch.scenarios,
            "buses": [
                {key: getattr(traffic.bus, key) for key in ("name", "protocol", "baud", "parity")}
                | {"ports": self._ports.get(name, [])}
                for name, traffic in watch.traffic.items()
            ],
            "cubicles": list(map(_summary, watch.tracked.values())),
        }

    def trend(self, key: str, seconds: float) -> View:
        tracked = self._watch.find(key)
        self._watch.follow(tracked)
        return {"status": _summary(tracked), **tracked.trend.series(self._watch.clock(), seconds)}

    def faults(self, key: str) -> View:
        return self._shared(self._moment(), self._read_faults, key)

    def registers(self, key: str, wanted: str, page: int) -> View:
        return self._shared(self._moment(), self._read_registers, key, wanted.casefold(), page)

    def bus(self, name: str, errors_only: bool) -> View:
        self._watch.record()
        traffic, master = self._watch.traffic_on(name), self._commands.master_of(name)
        times = histogram((master or traffic).reply_seconds()) | {"by_master": bool(master)}
        return traffic.report(errors_only) | {"histogram": times}

    def _moment(self) -> float:
        return self._watch.clock() // _FRESH_SECONDS

    def _read_faults(self, key: str) -> View:
        cubicle, controller = self._watch.find(key).cubicle, self._watch.controller()
        armed = [fault["kind"] for fault in controller.request("fault", unit=cubicle.unit.name)]
        values = self._watch.reader().values(cubicle.unit, sorted(cubicle.signals), cubicle.number)
        return {
            "plant": {k: values[k] not in (0, "off") for k in PLANT_FAULTS if k in values},
            "bus": {kind: kind in armed for kind in BUS_FAULTS},
            "start_mode": values.get("start_mode"),
        }

    def _read_registers(self, key: str, wanted: str, page: int) -> View:
        reader = self._watch.reader()
        every = self._registers_of(reader, key)
        words = wanted.replace("_", " ")
        found = [r for r in every if words in f"{r.place} {r.name}".casefold().replace("_", " ")]
        page = max(0, min(page, (len(found) - 1) // REGISTERS_A_PAGE))
        first = page * REGISTERS_A_PAGE
        shown = found[first : first + REGISTERS_A_PAGE]
        rows = registers.read(reader, self._watch.find(key).cubicle, shown)
        return {"rows": rows, "page": page, "first": first, "count": len(found)}

    def _list_registers(self, reader: BulkReader, key: str) -> list[Register]:
        """Kept by reader, since a board that comes back may hold another bench."""
        return registers.of_cubicle(reader, self._watch.find(key).cubicle)


def _summary(tracked: Tracked) -> View:
    cubicle, unit = tracked.cubicle, tracked.cubicle.unit
    return tracked.status | {
        "key": cubicle.key,
        "name": cubicle.name,
        "number": cubicle.number,
        "unit": unit.name,
        "kind": unit.kind,
        "bus": unit.bus,
        "address": unit.address,
    }
