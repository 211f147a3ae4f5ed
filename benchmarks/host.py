"""Round trips over a pseudo-terminal, beside pymodbus and libmodbus. Run it on a quiet machine."""

import random
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import psutil

from benchmarks.benches import rtu
from benchmarks.slaves import PLAIN_MAP, Slave, reply_of_zeros

_ROUNDS, _POLLS_A_ROUND = 200, 100
_IDLE_S = 10
_RUNTIMES = ("cpython", "micropython")
_LARGE_HEADER = "reference,name,min,max,default\n"
_DRIVE = "reference,words,binding\n40001,125,\n00001,,run\n30001,,current\n30002,,thermal\n"


def round_trips_us(slaves: dict[str, Slave], count: int) -> dict[str, float]:
    """Medians. The slaves take turns, so that a change in the machine's load meets them all.

    Their order is shuffled, so that none always finds the cores as a slow one has left them.
    """
    dice = random.Random(1)
    request = rtu(bytes((1, 3, 0, 0, 0, count)))
    expected = reply_of_zeros(count)
    times: dict[str, list[float]] = {name: [] for name in slaves}
    for _ in range(_ROUNDS):
        for name, slave in dice.sample(list(slaves.items()), len(slaves)):
            for _ in range(_POLLS_A_ROUND):
                began = time.perf_counter()
                reply = slave.exchange(request, len(expected))
                times[name].append(1e6 * (time.perf_counter() - began))
                if reply != expected:
                    raise AssertionError(f"{name} answered {reply.hex(' ')}")
    return {name: median(each) for name, each in times.items()}


def idle_percent(slave: Slave) -> float:
    parent = psutil.Process(slave.process.pid)
    family = [parent, *parent.children(recursive=True)]

    def seconds() -> float:
        return sum(sum(each.cpu_times()[:2]) for each in family)

    before = seconds()
    time.sleep(_IDLE_S)
    return 100 * (seconds() - before) / _IDLE_S


def report(figure: str, value: float, target: str = "", met: bool = True) -> bool:
    verdict = f"{target:<14}{'met' if met else 'MISSED'}" if target else ""
    print(f"{figure:<58}{value:<10.2f}{verdict}".rstrip(), flush=True)
    return met


def _against_others(folder: Path) -> list[bool]:
    (plain := folder / "plain.csv").write_text(PLAIN_MAP)
    with ExitStack() as stack:
        slaves = {"canned": stack.enter_context(Slave()).canned(folder)}
        slaves["libmodbus"] = stack.enter_context(Slave()).libmodbus(folder)
        slaves["pymodbus"] = stack.enter_context(Slave()).pymodbus()
        for runtime in _RUNTIMES:
            slaves[runtime] = stack.enter_context(Slave()).mccsim(
                folder / runtime, f"{plain}@1", runtime
            )
        met = []
        for count in (10, 125):
            us = round_trips_us(slaves, count)
            for name, value in us.items():
                report(f"{count} registers, {name}, us", value)
            for name in ("canned", "libmodbus"):
                report(f"  {name}, times as fast as pymodbus", us["pymodbus"] / us[name])
            faster, slower = us["pymodbus"] / us["cpython"], us["micropython"] / us["libmodbus"]
            met.append(report("  cpython, times as fast as pymodbus", faster, "3", faster >= 3))
            met.append(report("  micropython, times libmodbus's", slower, "1.25", slower <= 1.25))
        for runtime in _RUNTIMES:
            ready, idle = slaves[runtime].ready_seconds, idle_percent(slaves[runtime])
            met.append(report(f"{runtime}: until ready, s", ready, "0.5", ready <= 0.5))
            met.append(report(f"{runtime}: idle, % of a core", idle, "2", idle < 2))
        return met


def _with_a_full_bus(folder: Path, runtime: str) -> bool:
    (drive := folder / "drive.csv").write_text(_DRIVE)
    with ExitStack() as stack:
        slaves = {}
        for last in (1, 247):
            slave = stack.enter_context(Slave())
            slaves[str(last)] = slave.mccsim(folder / str(last), f"{drive}@1-{last}", runtime)
            for address in range(1, last + 1):
                slave.exchange(rtu(bytes((address, 5, 0, 0, 0xFF, 0))), 8)
        us = round_trips_us(slaves, 10)
    ratio = us["247"] / us["1"]
    return report(f"{runtime}: 247 running motors, times one", ratio, "1.2", ratio <= 1.2)


def _with_large_maps(folder: Path) -> list[bool]:
    """The ratios leave out what a run with one row costs. In proportion, they would be 4."""

    def cost(rows: int) -> tuple[float, int]:
        lines = (f"{400001 + n},r{n},0,65535,{n}\n" for n in range(rows))
        (path := folder / "large.csv").write_text(f"{_LARGE_HEADER}{''.join(lines)}")
        with Slave() as slave:
            slave.mccsim(folder / "large", f"{path}@1")
            return slave.ready_seconds, psutil.Process(slave.process.pid).memory_info().rss

    bare, quarter, full = (min(cost(rows) for _ in range(3)) for rows in (1, 16384, 65536))
    report("65,536 rows: until ready, s", full[0])
    report("65,536 rows: memory, MB", full[1] / 1e6)
    met = []
    for index, name in enumerate(("time", "memory")):
        ratio = (full[index] - bare[index]) / (quarter[index] - bare[index])
        met.append(report(f"  {name}, times that of a quarter of them", ratio, "5", ratio <= 5))
    return met


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        met = _against_others(Path(scratch))
        met += [_with_a_full_bus(Path(scratch), runtime) for runtime in _RUNTIMES]
        met += _with_large_maps(Path(scratch))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
