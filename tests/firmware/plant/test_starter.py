import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mccfw.plant.starter import SoftStarter

HOUR = 3_600_000


def starter(**settings):
    plant = SoftStarter()
    change(plant, **settings)
    return plant


def change(plant, **settings):
    for name, value in settings.items():
        parts = (plant.motor, plant.image, plant.protection, plant)
        setattr(next(part for part in parts if hasattr(part, name)), name, value)
    plant.update()


def running(**settings):
    plant = starter(**settings)
    plant.start()
    plant.advance(15_000)
    assert plant.state == "running"
    return plant


def ms_until(plant, state, step=10):
    for steps in range(HOUR // step):
        if plant.state == state:
            return steps * step
        plant.advance(step)
    raise AssertionError(f"still {plant.state}")


def currents_during_start(plant):
    plant.start()
    seen = []
    while plant.state == "starting":
        seen.append(plant.motor.current)
        plant.advance(100)
    return seen


def phases(plant):
    return plant.motor.current_l1, plant.motor.current_l2, plant.motor.current_l3


def test_a_direct_start_draws_locked_rotor_current_and_is_quicker_than_a_soft_one():
    direct = currents_during_start(starter(start_mode="direct", locked_rotor_current=700))
    soft = currents_during_start(starter(current_limit=400))
    assert direct[0] == pytest.approx(700)
    assert direct == sorted(direct, reverse=True)
    assert [soft[0], max(soft)] == pytest.approx([400, 400])
    assert len(soft) > 2 * len(direct)


def test_a_ramp_climbs_from_the_initial_current_to_the_limit_in_its_time():
    seen = currents_during_start(
        starter(initial_current=150, current_limit=350, ramp_time=4, inertia=2)
    )
    assert [seen[0], seen[20], seen[40], seen[45]] == pytest.approx([150, 250, 350, 350])


def test_start_time_is_proportional_to_inertia_and_grows_with_load():
    light, heavy = (len(currents_during_start(starter(inertia=j))) for j in (2, 4))
    assert heavy == pytest.approx(2 * light, rel=0.03)
    assert len(currents_during_start(starter(inertia=2, load=1.0))) > light


def test_a_running_motor_draws_its_load_on_three_equal_phases():
    assert phases(running(flc=200, load=0.35, current_limit=600, locked_rotor_current=300)) == (
        pytest.approx((70, 70, 70))
    )


def test_too_low_a_current_limit_cannot_move_a_constant_load():
    plant = starter(load_type="constant", current_limit=300, excess_start_time=12)
    plant.start()
    assert ms_until(plant, "tripped") == 12_000
    assert (plant.trip, plant.motor.speed()) == ("excess_start_time", 0)


def test_a_soft_stop_keeps_current_flowing_for_its_time_and_a_coast_does_not():
    soft, coasting = running(stop_time=6), running(stop_time=6)
    soft.stop()
    coasting.coast()
    assert (soft.state, coasting.motor.current) == ("stopping", 0)
    for plant in (soft, coasting):
        plant.advance(3000)
    assert soft.motor.current > 0
    assert soft.motor.speed() > coasting.motor.speed() > 0
    assert ms_until(soft, "restart_delay") == 3000
    coasting.advance(60_000)
    assert coasting.motor.speed() == 0


def test_no_start_is_obeyed_or_remembered_during_the_restart_delay():
    plant = running(restart_delay=10)
    plant.coast()
    plant.advance(9999)
    plant.start()
    assert plant.state == "restart_delay"
    plant.advance(1)
    assert plant.state == "ready"


@pytest.mark.parametrize("trip_class", [5, 10, 20, 30])
def test_from_cold_at_7_2_times_flc_it_trips_in_the_time_of_its_class(trip_class):
    """IEC 60947-4-1."""
    plant = starter(
        trip_class=trip_class,
        start_mode="direct",
        locked_rotor_current=720,
        stall=True,
        excess_start_time=0,
    )
    plant.start()
    assert ms_until(plant, "tripped") == pytest.approx(1000 * trip_class, abs=10)
    assert (plant.trip, plant.thermal()) == ("overload", pytest.approx(105, abs=0.01))


def test_it_carries_105_percent_for_two_hours_and_then_trips_at_120():
    """IEC 60947-4-1."""
    plant = running(load=1.049)
    plant.advance(2 * HOUR)
    assert plant.state == "running"
    change(plant, load=1.2)
    plant.advance(2 * HOUR)
    assert plant.trip == "overload"


def test_a_warm_motor_trips_when_the_first_order_law_says():
    """IEC 60255-149: t = tau ln((I^2 - Ip^2) / (I^2 - k^2))."""
    plant = running(load=0.9)
    plant.advance(10 * HOUR)
    change(plant, load=2.0)
    tau = 10 / math.log(7.2**2 / (7.2**2 - 1.05**2))
    seconds = tau * math.log((2**2 - 0.9**2) / (2**2 - 1.05**2))
    assert ms_until(plant, "tripped") == pytest.approx(1000 * seconds, abs=10)


def test_after_an_overload_it_resets_but_has_to_cool_before_it_starts():
    plant = running(overload=True)
    ms_until(plant, "tripped", step=100)
    plant.reset()
    assert (plant.state, plant.trip) == ("restart_delay", "none")
    ms_until(plant, "ready", step=100)
    assert plant.thermal() == pytest.approx(90, abs=0.05)


def test_a_lost_phase_leaves_the_other_two_with_root_three_times_the_current():
    plant = running()
    change(plant, phase_loss="l2")
    assert phases(plant) == pytest.approx((80 * 3**0.5, 0, 80 * 3**0.5), rel=1e-4)
    assert (ms_until(plant, "tripped"), plant.trip) == (3000, "phase_imbalance")


def test_an_earth_fault_adds_to_one_phase():
    plant = running(earth_fault=10)
    assert phases(plant) == pytest.approx((90, 80, 80))


def test_a_fault_that_clears_in_time_starts_again_from_zero():
    plant = running()
    for _ in range(3):
        change(plant, imbalance=40)
        plant.advance(2999)
        change(plant, imbalance=0)
    assert plant.state == "running"


def test_a_reset_does_not_clear_a_trip_whose_cause_is_still_there():
    plant = starter(thermistor=True)
    plant.reset()
    assert plant.trip == "thermistor"
    change(plant, thermistor=False)
    assert plant.state == "tripped"
    plant.reset()
    assert plant.state == "ready"


def snapshot(plant):
    return plant.state, plant.trip, plant.thermal(), plant.motor.speed(), phases(plant)


@pytest.mark.parametrize(
    ("settings", "trip"),
    [
        ({}, "none"),
        ({"load": 1.06}, "overload"),
        ({"load": 4.5}, "instantaneous_overload"),
        ({"stall": True}, "excess_start_time"),
        ({"stall": True, "excess_start_time": 0}, "overload"),
        ({"imbalance": 35}, "phase_imbalance"),
        ({"undercurrent": True, "ramp_time": 7}, "undercurrent"),
    ],
)
def test_a_step_of_an_hour_is_the_same_as_36000_of_a_tenth_of_a_second(settings, trip):
    whole, pieces = starter(**settings), starter(**settings)
    whole.start()
    pieces.start()
    whole.advance(HOUR)
    for _ in range(36_000):
        pieces.advance(100)
    assert whole.trip == trip
    assert snapshot(whole) == snapshot(pieces)


EVENTS = st.sampled_from(["start", "start", "stop", "coast", "reset"]) | st.one_of(
    st.fixed_dictionaries({name: values})
    for name, values in {
        "load": st.floats(0, 20),
        "inertia": st.floats(0.2, 120),
        "current_limit": st.floats(100, 600),
        "ramp_time": st.floats(0, 180),
        "stop_time": st.floats(0, 240),
        "excess_start_time": st.floats(0, 240),
        "imbalance": st.floats(0, 100),
        "phase_loss": st.sampled_from(["off", "l1", "l3"]),
        "start_mode": st.sampled_from(["soft", "direct"]),
        "stall": st.booleans(),
        "supply_loss": st.booleans(),
    }.items()
)


@given(st.lists(st.tuples(EVENTS, st.lists(st.integers(0, 20_000), max_size=4)), max_size=25))
def test_whatever_happens_step_size_does_not_matter_and_values_stay_physical(history):
    whole, pieces = starter(), starter()
    for event, steps in history:
        for plant in (whole, pieces):
            change(plant, **event) if isinstance(event, dict) else getattr(plant, event)()
        whole.advance(sum(steps))
        for step in steps:
            pieces.advance(step)
        assert snapshot(whole) == snapshot(pieces)
        assert 0 <= whole.motor.speed() <= 100
        assert 0 <= whole.thermal() < 106
        assert whole.energised() or phases(whole) == (0, 0, 0)


@given(
    st.fixed_dictionaries(
        {
            "inertia": st.sampled_from([0.2, 1.5, 7.0, 60.0]),
            "current_limit": st.sampled_from([150.0, 350.0, 550.0]),
            "ramp_time": st.sampled_from([0.0, 1.25]),
            "trip_class": st.sampled_from([2.0, 10.0]),
            "excess_start_time": st.sampled_from([0.0, 4.05, 20.0]),
            "load_type": st.sampled_from(["fan", "constant"]),
        }
    ),
    st.sampled_from([{}, {"stall": True}, {"phase_loss": "l2"}, {"imbalance": 40.0}]),
)
def test_the_short_cut_through_a_limited_start_changes_no_result(settings, mishap):
    class EveryStepInFull(SoftStarter):
        def _prolong(self):
            return 0

    def history(plant):
        change(plant, **settings)
        plant.start()
        for step in range(150):
            plant.advance(170)
            if step == 11:
                change(plant, **mishap)
            yield (
                plant.state,
                plant.trip,
                plant.motor.current,
                plant.motor.speed_pu,
                plant.thermal(),
            )

    for quick, full in zip(history(SoftStarter()), history(EveryStepInFull()), strict=True):
        assert quick[:2] == full[:2]
        assert quick[2:] == pytest.approx(full[2:], rel=1e-6)
