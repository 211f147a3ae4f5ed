"""python -m benchmarks [POLLS]: prints each figure beside its target, and fails on a miss."""

import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from os import cpu_count

from benchmarks import peer, profibus, resetting, resources, saving, small_benches, timing
from benchmarks.benches import REGISTERS, STARTERS, bench, register_rows
from benchmarks.motor_devices import FloatGateway, Gateway, MotorBench, Relays
from benchmarks.report import Row, print_rows
from mccsim.boards.emulator.rig import SECOND, Rig
from mccsim.errors import MccsimError
from mccsim.protocols.profibus.gsd import MAX_TSDR

_STARTING, _RUNNING = 2, 3
_CALIBRATION_ERROR = 1.1  # A real Pico may be this much slower than the emulator.


def _spread(values: list[float], digits: int = 1) -> str:
    picks = (min(values), statistics.median(values), max(values))
    return " / ".join(f"{value:.{digits}f}" for value in picks)


def _map_rows(baud: int, polls: int, strict: bool = False, slowdown: float = 1) -> list[Row]:
    with Rig() as rig:
        rig.boot(bench(baud, strict))
        rig.slow_down(slowdown)
        seen = timing.measure(rig, baud, polls, timing.MapMaster(baud))
    case = f"{baud} bit/s" + ", strict" * strict + f", CPU {slowdown:g}x slower" * (slowdown != 1)
    return _timing_rows(case, polls, seen)


def _timing_rows(case: str, polls: int, seen: timing.Timing) -> list[Row]:
    rows: list[Row] = [
        (f"{case}: {polls} polls", f"{seen.during_collection} met a collection", "", None)
    ]
    for name, values, digits, most in (
        ("reads and single writes, us after t3.5", seen.short_us, 1, timing.TARGET_US),
        (
            "writes of several registers, us after t3.5",
            seen.long_write_us,
            1,
            timing.LONG_WRITE_TARGET_US,
        ),
        ("driver release, bits after the stop bit", seen.release_bits, 2, 1),
    ):
        if values:
            met = 0 <= min(values) <= max(values) <= most
            rows.append((f"  {name}", _spread(values, digits), f"0 to {most}", met))
    return rows


def _resource_rows() -> list[Row]:
    with Rig() as rig:
        rig.boot(bench(115200))
        starting = resources.starters(rig, 3, _STARTING)
        rig.wait(5 * SECOND)
        running = resources.starters(rig, 10, _RUNNING)
        rig.interrupt()
        allocated = resources.reply_path_bytes(rig, 50)
        block = resources.map_bytes(rig)
        cycles = resources.crc_cycles_per_byte(rig)
        rig.boot(bench(115200, rows=register_rows(spacing=2)))
        rig.interrupt()
        scattered = resources.map_bytes(rig)
    free = min(starting.heap_free, running.heap_free)
    return [
        ("Heap allocated on the reply path, bytes", str(allocated), "0", allocated == 0),
        (f"Heap for a map of {REGISTERS} registers, bytes", str(block), "4096", block <= 4096),
        ("  with a gap after every register", str(scattered), "", None),
        ("CRC, cycles a byte", f"{cycles:.1f}", "16", cycles <= 16),
        *(
            (f"{STARTERS} MCD3000s {state}, steps a second each", f"{rate:.1f}", "10", rate >= 10)
            for state, rate in (
                ("starting", starting.steps_per_second),
                ("running", running.steps_per_second),
            )
        ),
        ("  heap free, bytes", str(free), "40960", free >= 40960),
    ]


def _motor_rows(motors: MotorBench, baud: int, polls: int) -> list[Row]:
    with Rig() as rig:
        motors.run_up(rig, baud)
        load = motors.load(rig, 10)
        seen = timing.measure(rig, baud, polls, motors)
    rate, free = load.steps_per_second, load.heap_free
    return [
        *_timing_rows(f"{motors.title}, {baud} bit/s", polls, seen),
        ("  steps a second, each motor", f"{rate:.1f}", "5", rate >= 5),
        ("  heap free, bytes", str(free), "40960", free >= 40960),
    ]


def _switching_rows(motors: MotorBench, polls: int) -> list[Row]:
    with Rig() as rig:
        motors.run_up(rig, 115200)
        late = motors.switching(rig, 115200, polls)
    return [_late_row(f"{motors.title}, stopping and starting", late)]


def _small_bench_rows(small: small_benches.ModbusBench, polls: int) -> list[Row]:
    with Rig() as rig:
        return _timing_rows(f"{small.title}, {small.baud} bit/s", polls, small.measure(rig, polls))


def _starter_rows(polls: int) -> list[Row]:
    with Rig() as rig:
        late = small_benches.starters_late_us(rig, polls)
    return [_late_row(f"{STARTERS} MCD3000s, 19200 bit/s, us after t3.5", late)]


def _late_row(figure: str, late_us: list[float]) -> Row:
    met = 0 <= min(late_us) <= max(late_us) <= timing.TARGET_US
    return figure, _spread(late_us), f"0 to {timing.TARGET_US}", met


def _profibus_rows(baud: int, polls: int) -> list[Row]:
    times, most = profibus.Times(), MAX_TSDR[baud]
    for slaves in ([profibus.mcontrol(), profibus.gateway()], [profibus.relay()]):
        with Rig() as rig:
            profibus.boot(rig, slaves, baud)
            profibus.measure(rig, slaves, baud, polls * len(slaves), times)
    with Rig() as rig:
        switching = profibus.while_switching(rig, baud, 2 * polls)
    count = len(times.exchange_bits + times.service_bits)
    target = f"11 to {most}"  # as the GSDs declare
    return [
        (
            f"PROFIBUS, {baud} bit/s: {count} polls",
            f"{times.during_collection} met a collection",
            "",
            None,
        ),
        *(
            (f"  {name}, bit times", _spread(bits), target, 11 <= min(bits) <= max(bits) <= most)
            for name, bits in (
                ("Data_Exchange", times.exchange_bits),
                ("other services", times.service_bits),
                ("while a motor is switched", switching),
            )
        ),
    ]


def _profibus_heap_rows() -> list[Row]:
    with Rig() as rig:
        allocated = profibus.reply_path_bytes(rig, 10)
    return [
        ("PROFIBUS: heap allocated on the reply path, bytes", str(allocated), "0", not allocated)
    ]


def _tearing_rows(motors: MotorBench, polls: int) -> list[Row]:
    with Rig() as rig:
        motors.run_up(rig, 115200)
        changes, torn = motors.swing(rig, polls)
    return [
        (f"{motors.title}: {polls} reads of 32-bit values", f"{changes} saw a change", "", None),
        ("  torn", str(torn), "0", changes > 0 and torn == 0),
    ]


def _save_rows() -> list[Row]:
    with Rig() as rig:
        saving.boot(rig)
        cost = saving.measure(rig)
    return [
        ("One save: sectors erased / pages programmed", f"{cost.erases} / {cost.pages}", "", None),
        (
            f"  polls disturbed, at one every {saving.POLL_MS} ms",
            str(cost.polls_disturbed),
            "",
            None,
        ),
    ]


def _reset_rows() -> list[Row]:
    rows: list[Row] = []
    for spec in (f"mcd3000@1-{STARTERS}", "mm200@1-8", "mns-gateway,motors=128"):
        times = resetting.milliseconds(spec)
        rows.append(
            (f"Reset on CPython, ms: {spec}", _spread(times), "50", statistics.median(times) < 50)
        )
    return rows


def main(polls: int) -> bool:
    print("Emulated RP2040 at 125 MHz with its flash cache, in emulated time. Its heap is cut to")
    print("that of the smallest release. Three numbers are least / median / most.\n")
    rows = _reset_rows()  # in wall-clock time, so before anything else is running
    with ThreadPoolExecutor(cpu_count()) as pool:
        jobs = [pool.submit(_map_rows, baud, polls) for baud in (9600, 19200, 115200)]
        jobs.append(pool.submit(_map_rows, 115200, polls, strict=True))
        jobs.append(
            pool.submit(_map_rows, 115200, max(10, polls // 5), slowdown=_CALIBRATION_ERROR)
        )
        jobs.append(pool.submit(_resource_rows))
        for motors in (Relays, Gateway):
            for baud, share in ((9600, 10), (19200, 10), (115200, 2)):
                jobs.append(pool.submit(_motor_rows, motors(), baud, max(10, polls // share)))
        jobs += [pool.submit(_switching_rows, motors(), polls) for motors in (Relays, Gateway)]
        for small in small_benches.MODBUS_BENCHES:
            jobs.append(pool.submit(_small_bench_rows, small, max(10, polls // 5)))
        jobs.append(pool.submit(_starter_rows, max(10, polls // 5)))
        jobs += [pool.submit(_profibus_rows, baud, max(6, polls // 16)) for baud in MAX_TSDR]
        jobs.append(pool.submit(_profibus_heap_rows))
        jobs += [pool.submit(_tearing_rows, motors(), polls) for motors in (Relays, FloatGateway)]
        jobs += [pool.submit(_save_rows), pool.submit(peer.rows)]
        return print_rows(chain(chain.from_iterable(job.result() for job in jobs), rows))


if __name__ == "__main__":
    try:
        sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 1000) else 1)
    except MccsimError as error:
        sys.exit(str(error))
