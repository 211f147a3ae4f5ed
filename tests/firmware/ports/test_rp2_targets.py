"""Short runs of the benchmarks. Emulated time repeats exactly, so their targets can be asserted."""

import pytest

from benchmarks import resources, timing
from benchmarks.benches import bench


@pytest.mark.parametrize(("baud", "strict"), [(9600, False), (19200, False), (115200, True)])
def test_replies_are_on_time_during_garbage_collection(rig, baud, strict):
    rig.boot(bench(baud, strict))
    seen = timing.measure(rig, baud, 10, timing.MapMaster(baud))
    assert seen.during_collection >= 8
    assert 0 <= min(seen.short_us) <= max(seen.short_us) <= 100
    assert 0 <= min(seen.long_write_us) <= max(seen.long_write_us) <= 2000
    assert 0 <= min(seen.release_bits) <= max(seen.release_bits) <= 1


def test_a_late_reply_that_is_sent_while_it_is_encoded_is_whole_at_the_highest_rate(rig):
    rig.boot(bench(500_000, strict=True))
    rig.slow_down(1.5)
    seen = timing.measure(rig, 500_000, 10, timing.MapMaster(1))  # It checks every byte.
    assert min(seen.short_us) > 100


def test_heap_and_cpu(rig):
    rig.boot(bench(115200))
    load = resources.starters(rig, seconds=2, state=2)
    assert load.steps_per_second >= 10
    assert load.heap_free >= 40 * 1024
    rig.interrupt()
    assert resources.reply_path_bytes(rig, rounds=1) == 0
    assert 2000 < resources.map_bytes(rig) <= 4096
    assert 5 < resources.crc_cycles_per_byte(rig) <= 16
