import pytest

from tests.support import mcd_vectors as v
from tests.support.frames import ACK, BEL, NAK, address, code, parameter, value
from tests.support.virtual import BOARD_TICKS


def state(bench, unit=1):
    return int(bench.mcd("C22", unit)[3:5], 16) & 0xF


def run_up(bench):
    assert bench.mcd("B10") == ACK
    bench.advance(15)


def upload(bench, number, new, unit=1):
    assert bench.mcd("P12", unit) == ACK
    assert bench.ask(parameter(number)) == ACK
    assert bench.ask(value(new)) == value(new)


def test_a_start_and_a_stop_pass_through_each_state(virtual):
    bench = virtual("mcd3000")
    seen = [state(bench)]
    for command, pauses in (("B10", (0, 10_000)), ("B12", (0, 3500, 1000))):
        bench.mcd(command)
        for ms in pauses:
            bench.pause(ms)
            seen.append(state(bench))
    assert seen == [1, 2, 3, 4, 5, 1]


def test_coast_takes_the_current_off_at_once(virtual):
    bench = virtual("mcd3000")
    run_up(bench)
    assert bench.mcd("D10") == code("0080")
    bench.mcd("B16")
    assert (bench.mcd("D10"), state(bench)) == (v.DATA_0, 5)


@pytest.mark.parametrize(
    ("trip", "before_start", "once_running"),
    [
        (0, "shorted_scr=on", {}),
        (0, "", {"shorted_scr": True}),
        (1, "stall=on", {}),
        (1, "inertia=60", {}),
        (2, "", {"load": 1.5}),
        (2, "", {"overload": True}),
        (2, "par1=60,current_limit=600", {}),  # set for a smaller motor than it has
        (2, "par9=600,locked_rotor_current=500", {"stall": True}),
        (3, "", {"thermistor": True}),
        (4, "", {"imbalance": 31}),
        (4, "par7=10", {"imbalance": 11}),
        (4, "", {"phase_loss": "on"}),
        (4, "", {"earth_fault": 50}),
        (5, "", {"supply_loss": True}),
        (5, "", {"frequency": 44}),
        (5, "par60=55", {}),
        (5, "", {"frequency": 70}),
        (6, "par11=1,reversed_sequence=on", {}),
        (6, "par11=2", {}),
        (7, "", {"stall": True}),
        (7, "par9=120", {"load": 1.21}),
        (7, "", {"earth_fault": 400}),
        (8, "supply_loss=on", {}),
        (8, "phase_loss=l3", {}),
        (8, "disconnected=on", {}),
        (9, "", {"undercurrent": True}),
        (9, "par8=90", {}),
        (10, "", {"overtemperature": True}),
        (255, "reversed_sequence=on", {}),
        (255, "", {"imbalance": 29}),
        (255, "par8=0", {"undercurrent": True}),
        (255, "", {"load": 1.04}),
    ],
)
def test_trip_codes_follow_from_the_plant_and_the_settings(
    virtual, trip, before_start, once_running
):
    bench = virtual(f"mcd3000,{before_start}".rstrip(","))
    run_up(bench)
    for signal, setting in once_running.items():
        assert state(bench) == 3
        bench.set(signal, setting)
    bench.advance(3600)
    assert bench.mcd("C18") == code(f"{trip:04X}")
    assert state(bench) == (3 if trip == 255 else 6)


def test_the_status_shows_a_negative_phase_sequence(virtual):
    assert virtual("mcd3000,reversed_sequence=on").mcd("C22") == code("0041")


def test_in_remote_serial_commands_are_acknowledged_and_ignored(virtual):
    bench = virtual("mcd3000")
    bench.set("terminal", "start")
    assert state(bench) == 1
    bench.set("mode", "remote")
    assert (bench.mcd("B10"), state(bench)) == (ACK, 1)
    bench.set("terminal", "start")
    assert (bench.mcd("B12"), bench.mcd("B16"), state(bench)) == (ACK, ACK, 2)
    bench.set("mode", "local")
    assert (bench.mcd("B16"), state(bench)) == (ACK, 5)


def test_par_20_of_1_locks_the_key_while_the_motor_runs(virtual):
    bench = virtual("mcd3000,par20=1")
    run_up(bench)
    with pytest.raises(ValueError, match="only while the motor is off"):
        bench.set("mode", "remote")


def test_a_refused_setting_does_not_put_off_what_is_due(virtual):
    bench = virtual("mcd3000,par20=2,restart_delay=10")
    run_up(bench)
    assert bench.mcd("B16") == ACK
    bench.set("stall", "on")  # At rest, the motor has no segments of its own.
    bench.advance(8)
    with pytest.raises(ValueError, match="fixes the mode"):
        bench.set("mode", "remote")
    bench.advance(3)
    assert bench.get("state") == "ready"


def test_par_20_of_2_means_local_only(virtual):
    bench = virtual("mcd3000,mode=remote")
    upload(bench, 20, 2)
    assert (bench.mcd("B10"), state(bench)) == (ACK, 2)
    with pytest.raises(ValueError, match="fixes the mode"):
        bench.set("mode", "remote")


def test_par_20_of_3_switches_the_port_off(virtual):
    bench = virtual("mcd3000")
    upload(bench, 20, 3)
    assert bench.ask(NAK + v.STATUS + address(1)) == b""
    bench.set("par20", 0)
    assert state(bench) == 1


@pytest.mark.parametrize("options", ["mode=remote,terminal=start", "thermistor=on"])
def test_parameters_can_be_read_but_not_written_unless_it_is_off(virtual, options):
    bench = virtual(f"mcd3000,{options}")
    assert bench.mcd("P12") == BEL
    assert (bench.mcd("P10"), bench.ask(v.PARAMETER_1)) == (ACK, v.VALUE_100)


def test_an_uploaded_parameter_acts(virtual):
    bench = virtual("mcd3000")
    upload(bench, 1, 120)
    bench.mcd("B10")
    assert bench.mcd("D10") == code("0420")


def test_a_new_address_holds_from_the_end_of_the_upload(virtual):
    bench = virtual("mcd3000")
    upload(bench, 23, 42)
    assert bench.get("par23", unit=1) == 42
    assert bench.ask(NAK + address(42)) == ACK
    assert bench.ask(address(1)) == b""


def test_two_starters_with_one_address_are_not_understood(virtual):
    bench = virtual("mcd3000@1-2")
    upload(bench, 23, 2)
    assert bench.ask(NAK + address(2)) == b""
    bench.set("par23", 7, unit="mcd3000-1")
    assert [state(bench, unit) for unit in (2, 7)] == [1, 1]


def test_the_port_changes_rate_when_all_of_its_starters_have(virtual):
    bench = virtual("mcd3000@1-2")
    upload(bench, 22, 5, unit=1)
    assert bench.ask(NAK + address(1)) == b""  # it is listening at another rate
    upload(bench, 22, 5, unit=2)
    assert bench.get("baud", "bus1") == 9600
    bench.ask(NAK)
    assert bench.get("baud", "bus1") == 19200
    assert [state(bench, unit) for unit in (1, 2)] == [1, 1]


def test_a_code_that_ends_a_change_of_rate_is_not_answered_at_the_old_one(virtual):
    bench = virtual("mcd3000")
    upload(bench, 22, 5)
    assert (bench.ask(v.STATUS), bench.get("baud", "bus1")) == (b"", 19200)


@pytest.mark.parametrize(("baud", "setting"), [(1200, 1), (2400, 2), (4800, 3), (19200, 5)])
def test_par_22_matches_the_bus(virtual, baud, setting):
    bench = virtual("mcd3000", baud=baud)
    bench.mcd("P10")
    assert bench.ask(parameter(22)) == value(setting)


def test_the_link_timeout_trips_with_16_and_latches(virtual):
    bench = virtual("mcd3000@1-2,par24=2")
    bench.pause(10_000)  # nothing is timed before the first contact
    for _ in range(5):
        assert bench.mcd("C18") == v.NO_TRIP
        bench.advance(100)  # plant time is not bus time
        bench.pause(1900)
    bench.mcd("C22", unit=2)  # another's traffic does not feed it
    bench.pause(300)
    assert [bench.mcd("C18") for _ in range(2)] == [code("0010")] * 2
    bench.mcd("B14")
    assert bench.mcd("C18") == v.NO_TRIP


def test_a_bench_can_add_parameters_and_undocumented_replies(virtual):
    bench = virtual("mcd3000@1,par4=350,c12=0x1F", "mcd3000@2")
    upload(bench, 4, 400)
    assert (bench.get("par4"), bench.mcd("C12"), bench.mcd("C10")) == (400, v.STATUS_1F, NAK)
    assert (bench.mcd("P10", unit=2), bench.ask(parameter(4))) == (ACK, BEL)


@pytest.mark.parametrize("uptime_ms", [BOARD_TICKS - 2000, 30 * 86_400_000])
def test_a_start_is_the_same_across_the_tick_wrap_and_after_30_days(virtual, uptime_ms):
    def trace(bench):
        bench.mcd("B10")
        return [(bench.pause(400), bench.mcd("C22"), bench.get("thermal")) for _ in range(20)]

    aged = virtual("mcd3000,par24=1", uptime_ms=uptime_ms)
    aged.advance(30 * 86_400)
    seen = trace(aged)
    assert seen == trace(virtual("mcd3000,par24=1"))
    assert (seen[0][1], seen[-1][1]) == (v.STARTING, v.RUNNING)


@pytest.mark.parametrize("kind", ["mcd3000", "mcd-remote"])
def test_without_power_it_coasts_and_is_silent(virtual, kind):
    bench = virtual(f"{kind}@1")
    bench.mcd("B10")
    bench.request("power", unit=1, value="off")
    assert (bench.ask(address(1)), bench.get("current")) == (b"", 0)
    bench.request("power", unit=1, value="on")
    bench.advance(2)
    assert (bench.mcd("B10"), bench.get("state")) == (ACK, "starting")


def test_a_power_cycle_ends_its_selection_and_its_upload(virtual):
    bench = virtual("mcd3000@1")
    assert (bench.mcd("P12"), bench.ask(parameter(23) + value(7))) == (ACK, ACK + value(7))
    bench.request("power", unit=1, value="cycle")
    assert bench.ask(code("B10") + parameter(1)) == b""
    assert bench.ask(address(7)) == ACK
