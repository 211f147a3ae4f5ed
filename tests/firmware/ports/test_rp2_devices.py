"""The relay, the gateway and stored settings on the emulated chip, with its short numbers."""

import pytest

from benchmarks import saving, timing
from benchmarks.benches import bus
from benchmarks.motor_devices import FloatGateway, Gateway, Relays
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.filesystem import read_files
from mccsim.boards.emulator.rig import MS, SECOND
from tests.support import mm200 as m
from tests.support.master import on_rig


class TestTargets:
    """Short runs of the benchmarks."""

    @pytest.mark.parametrize("motors", [Relays, Gateway])
    def test_a_full_bench_keeps_its_timing_and_its_heap(self, rig, motors):
        bench = motors()
        bench.run_up(rig, 115200)
        load = bench.load(rig, 2)
        assert load.steps_per_second >= 5
        assert load.heap_free >= 40 * 1024
        seen = timing.measure(rig, 115200, 8, bench)
        assert 0 <= min(seen.short_us) <= max(seen.short_us) <= 100
        assert 0 <= min(seen.long_write_us) <= max(seen.long_write_us) <= 2000
        if motors is Relays:
            changes, torn = bench.swing(rig, 100)
            assert (changes > 5, torn) == (True, 0)
        assert max(bench.switching(rig, 115200, 160)) <= 100
        assert rig.request("get", unit="bus1", signal="internal_errors") == 0

    def test_a_gateways_floats_are_never_torn(self, rig):
        bench = FloatGateway()
        bench.run_up(rig, 115200)
        changes, torn = bench.swing(rig, 100)
        assert (changes > 1, torn) == (True, 0)


@pytest.fixture(scope="class")
def installed(rig):
    rig.boot(resolve([bus("mm200@1")]))


class TestRelay:
    @pytest.fixture
    def relay(self, rig, installed):
        rig.reboot()
        return on_rig(rig, 1)

    def test_trip_times_are_within_one_percent_of_the_curve(self, rig, relay):
        def after(seconds):
            rig.request("advance", seconds=seconds)
            return relay.word(m.MOTOR_STATUS) & 2

        # Each multiple once, since the chip is slow. Its own time passes too: 50 ms for all this.
        for number, (multiple, times) in enumerate(m.TRIP_SECONDS.items()):
            column = number % 4 if multiple < 3 else 3
            relay.write(m.CURVE, m.CURVES[column])
            rig.request("set", unit=1, signal="load", value=multiple)
            rig.request("set", unit=1, signal="thermal", value=0)
            relay.operate(m.LOCKOUT_RESET)
            relay.operate(m.START_A)
            after(1.2)
            rig.request("set", unit=1, signal="thermal", value=0)
            assert [after(0.99 * times[column]), after(0.02 * times[column])] == [0, 2], multiple

    def test_a_trip_in_the_chips_own_time(self, rig, relay):
        rig.request("set", unit=1, signal="stall", value=True)
        relay.write(m.CURVE, 1)
        rig.wait(50 * MS)
        relay.operate(m.START_A)
        began = rig.now
        rig.wait(2.4 * SECOND)
        while not relay.word(m.MOTOR_STATUS) & 2:
            rig.wait(2 * MS)
        # The curve gives 2.50 s. Working a trip out and showing it has to fit in one 80 ms round.
        assert 0.99 * 2.50 <= (rig.now - began) / SECOND <= 2.50 + 0.08

    def test_a_power_cut_at_any_flash_operation_leaves_the_old_or_the_new(self, rig, relay):
        def save(references):
            relay.write_many(40524, references)
            rig.request("save")

        old, new = [30001 + n for n in range(60)], [40001 + n for n in range(60)]
        save(old)
        flash = bytearray(rig.read_flash().ljust(2 << 20, b"\xff"))
        rig.watch_flash(0, 0)
        save(new)
        images = [bytes(flash)]
        for at, data in rig.flash_journal():
            for part in (data[: len(data) // 2], data):
                flash[at : at + len(part)] = part
                images.append(bytes(flash))
        found = [read_files(image, "state")["mm200+mm200-1.state"] for image in images]
        first_new = found.index(found[-1])
        assert len(images) > 6
        assert found == [found[0]] * first_new + [found[-1]] * (len(found) - first_new)
        for image, expected in ((images[first_new - 1], old), (images[first_new], new)):
            rig.reboot(flash=image)
            assert (relay.read(40524, 60), rig.request("info")["warnings"]) == (expected, [])

    def test_ctrl_c_saves(self, rig, relay):
        relay.write(m.CURVE, 9)
        rig.interrupt()
        rig.reboot(flash=rig.power_off())
        assert relay.word(m.CURVE) == 9

    def test_a_save_on_a_busy_bus_costs_a_few_polls_and_spoils_none(self, rig, relay):
        cost = saving.measure(rig)
        assert 1 <= cost.erases <= 2
        assert 1 <= cost.polls_disturbed <= 2 * cost.erases + 1


def test_a_gateways_thermal_alarm_is_not_missed_in_single_precision(rig):
    loads = ",".join(f"motor{n + 1}.load={1 + n / 200}" for n in range(8))
    rig.boot(resolve([bus(f"mns-gateway@1,motors=8,panel=start_cw,{loads}")]))
    rig.request("advance", seconds=7200)
    assert on_rig(rig, 1).read(11001, 8 * 21)[5::21] == [1] * 8
