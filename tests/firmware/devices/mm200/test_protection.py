"""The MM200's thermal model, trips and alarms, as its registers show them."""

import math

import pytest

from mccfw.devices.mm200 import elements
from mccsim.devices.mm200.labels import element_names
from tests.support import mm200 as m

THERMAL_TRIP = 0x8042
LOCKOUT = 30270


def overload(relay, multiple=2):
    relay.run()
    relay.set("load", multiple)
    relay.set("thermal", 0)


def trip_on_overload(relay):
    overload(relay)
    relay.advance(116.7)
    relay.set("load", 0.8)
    assert relay.trips() == {0, 1}


@pytest.mark.parametrize("multiple", m.TRIP_SECONDS)
@pytest.mark.parametrize("curve", m.CURVES)
def test_trip_times_are_within_one_percent_of_the_curve(make, curve, multiple):
    seconds = m.TRIP_SECONDS[multiple][m.CURVES.index(curve)]
    relay = make(f"overload_curve={curve}")
    overload(relay, multiple)
    assert relay.long(m.TIME_TO_TRIP) == pytest.approx(seconds, abs=1)
    relay.advance(0.995 * seconds)
    assert not relay.trips()
    relay.advance(0.01 * seconds)
    assert relay.word(m.LAST_TRIP) == THERMAL_TRIP


def test_a_locked_rotor_trips_on_the_curve_from_its_start(make):
    relay = make("stall=on")
    relay.operate(m.START_A)
    relay.advance(9.95)
    assert relay.bits(m.EXTENDED_STATUS) == {6, 12}
    relay.advance(0.05)
    assert relay.trips() == {0, 1}


@pytest.mark.parametrize("idle_ms", [0, 30, 70])
def test_a_trip_shows_on_the_bus_when_it_is_due_and_not_a_step_later(make, idle_ms):
    relay = make("stall=on,overload_curve=1")
    relay.bench.pause(idle_ms)
    relay.operate(m.START_A)
    relay.bench.pause(2495)
    assert not relay.trips()
    relay.bench.pause(10)
    assert relay.trips() == {0, 1}


def test_every_actual_value_agrees_through_a_start_a_trip_and_a_reset(make):
    relay = make("flc=50")

    def shown():
        assert relay.ask(7) == bytes([relay.word(m.MOTOR_STATUS)])
        status = relay.bits(m.MOTOR_STATUS), relay.bits(m.EXTENDED_STATUS)
        return *status, relay.word(m.DRIVE_STATUS), relay.bits(m.LEDS, 2)

    assert shown() == ({3, 7}, {9}, 1, {2, 9, 13})
    assert relay.long(m.TIME_TO_TRIP) == 0xFFFFFFFF
    relay.operate(m.START_A)
    assert shown() == ({3, 4, 7}, {6, 12}, 4, {1, 9, 13, 21, 22, 23, 24})
    assert relay.word(m.LOAD) == 600
    relay.advance(5)
    assert shown() == ({3, 4, 7}, {4, 12}, 4, {1, 9, 13, 21, 22, 23})
    assert relay.read(30328, 12) == [0, 400] * 4 + [80, 0, 0, 0]
    assert relay.bits(30298, 2) == {0}
    # About a second at 6 times FLA, which would trip in 9.99 s.
    tenths, _, amps, capacity = relay.read(30467, 4)
    assert (amps, 7 <= tenths <= 12, 0.7 * tenths <= capacity <= tenths) == (3000, True, True)

    for signal, value in (("load", 2), ("imbalance", 10), ("earth_fault", 3), ("thermal", 50)):
        relay.set(signal, value)
    relay.advance(60)
    assert shown() == ({1, 3}, {0, 8, 9}, 0, {2, 4, 9, 13})
    assert relay.read(30192, 6) == [0, 1130, 0, 1000, 0, 900]
    assert relay.read(30201, 4) == [202, 12, 0, 30]
    assert relay.read(m.TOTAL_TRIPS, 8) == [1, 0, 1, 0, 0, 0, 0, 0]
    assert (relay.word(m.THERMAL), relay.word(m.STARTS), relay.get("trip")) == (100, 1, "overload")
    assert relay.read(30328, 12) == [0] * 12

    relay.advance(3600)
    assert shown()[:2] == ({1, 3}, {1, 9})
    relay.operate(m.RESET)
    assert shown() == ({3, 7}, {9}, 1, {2, 9, 13})
    assert relay.word(m.LAST_TRIP) == THERMAL_TRIP


class TestCooling:
    def test_a_thermal_trip_locks_out_until_15_percent(self, relay):
        trip_on_overload(relay)
        assert relay.word(LOCKOUT) == pytest.approx(56.9 * 60, abs=3)
        relay.advance(56.8 * 60)
        relay.operate(m.RESET)
        relay.operate(m.START_A)
        assert (relay.trips(), relay.contactor()) == ({0, 1}, "")
        relay.advance(12)
        assert (relay.word(LOCKOUT), relay.word(m.THERMAL), relay.trips()) == (0, 15, {0, 1})
        relay.operate(m.RESET)
        relay.run()

    def test_auto_reset(self, make):
        relay = make("overload_reset_mode=auto,stopped_cooling_time=10")
        trip_on_overload(relay)
        relay.advance(600 * math.log(100 / 15) - 1)
        assert relay.trips()
        relay.advance(2)
        assert relay.get("state") == "ready"

    def test_minimize_reset_time_waits_only_for_room_to_start(self, make):
        relay = make("minimize_reset_time=on")
        trip_on_overload(relay)
        room = relay.word(30470) + 2
        assert relay.word(LOCKOUT) == pytest.approx(1800 * math.log(100 / (100 - room)), abs=2)

    def test_a_lockout_reset_leaves_the_heat(self, relay):
        trip_on_overload(relay)
        relay.advance(1800)
        relay.operate(m.LOCKOUT_RESET)
        assert (relay.trips(), relay.word(LOCKOUT), relay.word(m.THERMAL)) == (set(), 0, 37)

    def test_a_power_cycle_leaves_the_lockout(self, relay):
        trip_on_overload(relay)
        relay.bench.request("power", unit=1, value="cycle")
        assert 0 in relay.bits(m.EXTENDED_STATUS)

    def test_a_running_motor_settles_by_its_load_and_the_hot_cold_ratio(self, make):
        relay = make("hot_cold_ratio=40,overload_pickup=1.25,running_cooling_time=20")
        overload(relay, 1.2)  # below the pickup; it settles at 1.2 / 1.25 * 60 %
        relay.advance(300)
        assert relay.word(m.THERMAL) == 25
        relay.advance(86400)
        assert relay.get("thermal") == pytest.approx(57.6)
        relay.set("thermal", 97.6)
        relay.advance(1200)
        assert relay.get("thermal") == pytest.approx(57.6 + 40 / math.e, abs=0.01)

    def test_the_size_of_the_steps_does_not_matter(self, make):
        ends = []
        for steps in (1, 2000):
            relay = make("load=1.5,overload_reset_mode=auto,stopped_cooling_time=2")
            relay.operate(m.START_A)
            for _ in range(steps):
                relay.advance(600 / steps)
            ends.append((relay.get("thermal"), relay.read(30186, 125)))
        assert ends[0] == ends[1]


# Setpoints; a condition that is short of them and one that is not; the delay; the status bit.
TRIPS = {
    "jam": ({40719: 250, 40720: 35}, "load", 2.49, 2.5, 3.5, 8),
    "undercurrent": ({40836: 40, 40837: 7}, "load", 0.4, 0.39, 7, 9),
    "unbalance": ({40859: 20, 40860: 9, 40857: 41}, "imbalance", 24, 25, 9, 10),
    "ground": ({40869: 50, 40872: 25}, "earth_fault", 4.9, 5, 2.5, 2),
    "thermistor": ({40828: 1, 40826: 36}, "thermistor_ohms", 3599, 3600, 0, 36),
}
ALARMS = {
    "undercurrent": ({40834: 60, 40835: 4}, "load", 0.6, 0.59, 4, 9),
    "unbalance": ({40857: 8, 40858: 3}, "imbalance", 9, 10, 3, 10),
    "ground": ({40866: 20, 40871: 6}, "earth_fault", 1.9, 2, 6, 2),
    "load_increase": ({40875: 90}, "load", 0.89, 0.9, 0, 44),
}
COUNTERS = {"jam": 30233, "undercurrent": 30234, "unbalance": 30235, "ground": 30236}


def provoke(relay, found, setpoints, signal, short, enough, delay, bit):
    relay.setpoints({m.CURVE: 15} | setpoints)
    relay.run()
    relay.set(signal, short)
    relay.advance(60)
    assert not found()
    relay.set(signal, enough)
    if delay:
        relay.advance(delay - 0.01)
        relay.set(signal, short)  # a fault that ends in time is forgotten
        relay.set(signal, enough)
        relay.advance(delay - 0.01)
        assert not found()
        relay.advance(0.01)
    assert found() == {0, bit}


@pytest.mark.parametrize("name", TRIPS)
def test_a_trip_comes_at_its_level_after_its_delay(relay, name):
    provoke(relay, relay.trips, *TRIPS[name])
    assert relay.word(m.LAST_TRIP) == 0x8002 + 0x40 * TRIPS[name][-1]
    assert relay.word(m.TOTAL_TRIPS) == relay.word(COUNTERS.get(name, m.TOTAL_TRIPS)) == 1
    assert (relay.contactor(), relay.bits(m.EXTENDED_STATUS)) == ("", {1, 9})


@pytest.mark.parametrize("name", ALARMS)
def test_an_alarm_comes_likewise_and_goes_with_its_cause(relay, name):
    provoke(relay, relay.alarms, *ALARMS[name])
    assert 0 in relay.bits(m.MOTOR_STATUS)
    assert relay.bits(m.EXTENDED_STATUS) == {4, 11, 12}
    relay.set(*ALARMS[name][1:3])
    assert not relay.alarms()


def test_what_is_off_never_acts(make):
    relay = make("unbalance_alarm_level=off,unbalance_trip_level=off,overload_curve=15")
    relay.run()
    for signal, value in (("load", 5), ("load", 0), ("earth_fault", 99), ("thermistor", True)):
        relay.set(signal, value)
        relay.advance(20)
    assert not relay.trips() | relay.alarms()


def test_a_lost_phase_trips_a_relay_as_it_comes(relay):
    relay.run()
    relay.set("phase_loss", "l2")
    assert relay.word(30337) == 92  # the mean is 92 % of FLA, and L2 is that far below it
    relay.advance(1)
    assert relay.trips() == {0, 10}


def test_a_start_has_its_own_timers_and_no_jam_or_undercurrent(make):
    relay = make("stall=on,earth_fault=10,overload_curve=15,jam_level=2")
    relay.setpoints({40851: 30, 40852: 80, 40866: 50, 40867: 5, 40869: 50, 40870: 100})
    relay.operate(m.START_A)
    for seconds, alarms in ((2.99, set()), (0.01, {0, 3}), (2, {0, 2, 3}), (2.99, {0, 2, 3})):
        relay.advance(seconds)
        assert (relay.alarms(), relay.trips()) == (alarms, set())
    relay.advance(0.01)
    assert (relay.trips(), relay.word(30237), relay.word(30467)) == ({0, 3}, 1, 0)
    relay.setpoints({40852: 2501, 40870: 15})
    relay.operate(m.RESET)
    relay.operate(m.START_A)
    relay.advance(1.5)
    assert relay.trips() == {0, 2}


def test_a_hot_thermistor_holds_its_trip_until_it_is_cold(make):
    relay = make("thermistor_trip=on,thermistor_alarm=on,cold_resistance=1.5")
    for ohms, hot in ((5000, True), (1501, True), (1500, False)):
        relay.set("thermistor_ohms", ohms)
        relay.operate(m.RESET)
        assert relay.trips() == relay.alarms() == ({0, 36} if hot else set())
        assert (relay.word(30435), relay.word(m.TOTAL_TRIPS)) == (ohms, 1)


def test_the_alarms_that_the_bench_sets(make):
    relay = make("thermal_alarm_level=75,aux_undervoltage=on")
    overload(relay)
    relay.advance(87)
    assert relay.alarms() == {0, 32}
    relay.advance(1)
    relay.operate(m.STOP)
    assert relay.alarms() == {0, 1, 32}
    relay.advance(20)
    assert relay.alarms() == {0, 32}


def test_maintenance_alarms_and_the_operations_that_clear_them(make):
    relay = make("greasing_interval=200,inspection_interval=100,max_stopped_time=20")
    for _ in range(99):
        relay.operate(m.START_A)
        relay.operate(m.STOP)
    relay.advance(20 * 3600 - 1)
    assert not relay.alarms()
    relay.advance(1)
    assert relay.alarms() == {0, 47}
    relay.operate(m.START_A)
    relay.advance(200 * 3600 - 1)
    assert (relay.alarms(), relay.long(m.HOURS)) == ({0, 46}, 199)
    relay.advance(1)
    assert (relay.alarms(), relay.long(m.HOURS)) == ({0, 45, 46}, 200)
    relay.operate(99)
    assert (relay.alarms(), relay.word(m.STARTS)) == ({0, 45}, 0)
    relay.operate(113)
    assert (relay.alarms(), relay.long(m.HOURS), relay.read(30467, 4)) == (set(), 0, [0] * 4)


def test_clearing_the_last_trip_and_the_counters(relay):
    trip_on_overload(relay)
    relay.operate(96)
    assert relay.read(m.LAST_TRIP, 20) == [0] * 20
    assert relay.word(m.TOTAL_TRIPS) == 1
    relay.operate(99)
    assert relay.read(m.TOTAL_TRIPS, 8) == [0] * 8


class TestCommunicationFailure:
    def test_it_counts_the_buss_time_and_not_the_plants(self, make):
        relay = make("comm_failure_alarm=5,comm_failure_trip=10")
        relay.run()
        relay.advance(3600)
        relay.bench.pause(4800)
        assert not relay.alarms()
        relay.bench.pause(5300)
        assert relay.read(30956, 4) == [4, 0, 0, 1]  # this request ends the silence
        relay.bench.pause(9800)
        assert relay.get("state") == "running"
        relay.bench.pause(400)
        assert relay.get("serial_status")["words"] == [0]
        assert (relay.word(m.LAST_TRIP), relay.contactor()) == (0x8442, "")
        relay.operate(m.RESET)
        assert (relay.trips(), relay.alarms(), relay.word(31378)) == (set(), set(), 1)

    @pytest.mark.parametrize(("watched", "fails"), [(0, False), (1, False), (4, True), (16, True)])
    def test_a_fieldbus_that_is_watched_is_never_heard(self, make, watched, fails):
        relay = make(f"comm_failure_alarm=5,comms_ok_evaluation={watched}")
        for _ in range(6):
            relay.bench.pause(1000)
            alarms = relay.alarms()
        assert (bool(alarms), 12 in relay.bits(m.LEDS, 2)) == (fails, fails)


@pytest.mark.parametrize(
    ("setpoints", "tenths"),
    [({}, 800), ({40267: 200}, 1600), ({40266: 1}, 4000), ({40266: 3}, 40), ({40266: 0}, 0)],
)
def test_ct_setpoints_that_do_not_match_the_fitted_ct_give_wrong_currents(make, setpoints, tenths):
    relay = make("fitted_ct=100")
    relay.run()
    relay.setpoints(setpoints)
    assert relay.long(30334) == tenths


def test_the_motor_follows_its_setpoint_until_the_bench_says_what_it_is(relay):
    relay.run()
    relay.write(m.FLA, 250)
    assert (relay.long(30334), relay.word(m.LOAD)) == (200, 80)
    relay.set("flc", 40)
    relay.write(m.FLA, 200)
    assert (relay.long(30334), relay.word(m.LOAD)) == (320, 160)


@pytest.mark.parametrize(("keys", "trips"), [("load=1.5", {0, 3}), ("flc=10,motor_fla=100", set())])
def test_the_acceleration_timer_runs_until_the_current_is_below_the_pickup(make, keys, trips):
    relay = make(f"acceleration_trip_time={10 if trips else 0.5},{keys}")
    relay.operate(m.START_A)
    relay.advance(10)
    assert relay.trips() == trips


def test_every_trip_element_has_its_name():
    names = {code: name for code, name in element_names().items() if name.endswith("_trip")}
    del names[elements.ANY_TRIP]
    assert {code: f"{name}_trip" for code, name in elements.TRIP_NAMES.items()} == names
