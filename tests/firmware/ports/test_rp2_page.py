"""A short run of benchmarks.page. Emulated time repeats exactly, so it can be asserted."""

from benchmarks import page, timing
from benchmarks.benches import bus, register_rows
from mccsim.bench.resolve import resolve


def test_an_open_page_does_not_move_replies(rig, write_map):
    meter = write_map(register_rows())
    rig.boot(resolve([bus(f"{meter}@1", "mm200@2", baud=115200, parity="even")]))
    seen = page.compare(rig, page.modbus_polls(rig, 115200, timing.MapMaster(0)), 20)
    closed, *opened = (
        [reply.late_us for reply in phase.replies if not reply.is_to_long_write]
        for phase in (seen.closed, seen.trace_paused, seen.trace_running)
    )
    assert seen.frames > 0
    for late_us in opened:
        assert min(closed) - 1 <= min(late_us) <= max(late_us) <= max(closed) + 1
    assert seen.trace_paused.misses() == seen.trace_running.misses() == 0
    assert seen.closed.heap_free - seen.trace_paused.heap_free < 2048
