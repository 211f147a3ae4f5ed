"""Scenarios, from the bench file to the plant."""

import pytest

from mccsim.errors import UsageError
from tests.support import mm200 as m
from tests.support.frames import rtu
from tests.support.mm200 import Relay


def scenario(*steps, **keys):
    def table(header, values):
        lines = (
            f"{key} = {str(v).lower() if isinstance(v, bool) else repr(v)}"
            for key, v in values.items()
        )
        return "\n".join([f"[[{header}]]", *lines, ""])

    return table("scenario", keys) + "".join(table("scenario.step", step) for step in steps)


@pytest.fixture
def make(virtual):
    return lambda *texts: Relay(virtual("mm200@1,name=pump", scenarios="".join(texts)))


@pytest.mark.parametrize("passing", ["pause", "advance"])
def test_steps_come_in_order_each_after_its_condition_and_its_time(make, passing):
    relay = make(
        scenario(
            {"when": "pump state == running", "after": 10, "do": "set pump load 0.5"},
            {"after": 2, "do": "set 1 overload_curve 9"},
            {"do": "fault pump exception 6 --count 1"},
        )
    )

    def after(seconds):
        relay.bench.pause(round(1000 * seconds)) if passing == "pause" else relay.advance(seconds)
        return relay.get("load"), relay.get("overload_curve")["words"][0]

    assert after(60) == (0.8, 4)
    relay.operate(m.START_A)  # it is up to speed within a second
    assert after(10.7) == (0.8, 4)
    assert after(0.6) == after(1.4) == (0.5, 4)
    assert after(0.6) == (0.5, 9)
    assert relay.bench.ask(rtu("01 07")) == rtu("01 87 06")
    assert relay.bench.request("scenario") == [{"name": "scenario1", "step": None}]


def test_a_step_acts_at_its_own_time_within_one_long_advance(make):
    relay = make(scenario({"after": 100, "do": "set pump load 2"}, {"do": "set pump thermal 0"}))
    relay.operate(m.START_A)
    relay.advance(100 + 116.63 / 2)
    assert relay.word(m.THERMAL) == 50


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("pump current > 79.9", True),
        ("pump current>80", False),
        ("pump current <= 80", True),
        ("pump current < 80", False),
        ("pump average_current >= 80", True),
        ("pump average_current > 80.05", False),
        ("pump time_to_overload_trip < 0", True),
        ("pump drive_status == running", True),
        ("pump drive_status != running", False),
        ("pump stall == off", True),
        ("pump state != Running", False),
        ("bus1 frames >= 1", True),
    ],
)
def test_conditions(make, condition, holds):
    relay = make(
        scenario({"when": condition, "do": "set pump input1 on"}, name="a", autostart=False)
    )
    relay.run()
    assert not relay.get("input1")
    relay.bench.request("scenario", name="a", value="start")
    relay.bench.pause(100)
    assert relay.get("input1") == holds


def test_one_that_repeats_can_be_stopped_by_another_and_starts_again_at_a_reset(make):
    cycle = [{"after": 5, "do": f"set pump contactor_fault {word}"} for word in ("forced", "off")]
    relay = make(
        scenario(*cycle, name="cycle", repeat=True),
        scenario({"when": "pump motor_starts >= 3", "do": "scenario cycle stop"}),
    )
    for _ in range(2):
        relay.advance(600)
        assert relay.word(m.STARTS) == 3
        relay.bench.request("reset")


def test_a_year_of_a_quick_loop_is_cut_short(make):
    relay = make(scenario({"after": 0.01, "do": "scenario scenario1 start"}, repeat=True))
    relay.advance(366 * 86400)
    assert relay.bench.request("scenario") == [{"name": "scenario1", "step": 1}]


def test_a_step_that_is_refused_stops_its_scenario_with_a_warning(virtual):
    bench = virtual(
        "mcd3000", scenarios=scenario({"after": 1, "do": "set 1 mode remote"}, name="x")
    )
    bench.set("par20", 2)
    bench.advance(2)
    assert "scenario x has stopped: par20 is 2" in bench.request("info")["warnings"][0]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"do": "set pmp load 1"}, "line 3: do: no unit .* did you mean 'pump'"),
        ({"do": "set pump laod 1"}, "did you mean 'load'"),
        ({"do": "set pump load 99"}, "from 0 to 20"),
        ({"do": "set pump"}, "as for `mccsim ctl`"),
        ({"do": "advance 5"}, "invalid choice"),
        ({"do": "set 'pump"}, "quotation"),
        ({"do": "fault pump"}, "only lists"),
        ({"do": "fault pump silnt"}, "no fault is called"),
        ({"do": "fault pump --help"}, "unrecognized"),
        ({"do": "scenario other"}, "no scenario is called"),
        ({"when": "pump state = running"}, "write it like"),
        ({"when": "pump state == runing"}, "did you mean 'running'"),
        ({"when": "pump trip == jamm"}, "did you mean 'jam'"),
        ({"when": "pump state > ready"}, "is a word"),
        ({"when": "pump load > high"}, "is a number"),
        ({"when": "pump motor_name == x"}, "single number"),
        ({"when": "pump drive_status == runs"}, "not a number"),
        ({"after": -1}, "line 3: after takes"),
        ({"afer": 1}, "did you mean 'after'"),
        ({}, "line 2: the step is empty"),
    ],
)
def test_a_mistake_is_found_before_anything_runs(make, step, message):
    with pytest.raises(UsageError, match=message):
        make(scenario(step))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (scenario(), "no steps"),
        (scenario({"do": "power pump cycle"}, repeat=True), "without a pause"),
        (scenario({"after": 1}, name="a") * 2, "line 6: another scenario"),
        (scenario(*[{"after": 1}] * 1001), "at most 1000"),
    ],
    ids=range(4),
)
def test_a_mistake_in_a_scenario_as_a_whole(make, text, message):
    with pytest.raises(UsageError, match=message):
        make(text)


def test_a_timed_condition_in_one_scenario_does_not_hurry_another(make):
    faults = [{"after": 0.05, "do": "fault pump imbalance 5 --seconds 1"}] * 40
    relay = make(scenario(*faults), scenario({"after": 3, "do": "set pump load 0.5"}))
    relay.bench.pause(2950)
    assert relay.get("load") == 0.8
    relay.bench.pause(150)
    assert (relay.get("load"), relay.get("imbalance")) == (0.5, 0)


@pytest.mark.parametrize("into_the_round_ms", [0, 70])
def test_a_timed_condition_within_an_advance_lasts_only_its_time(virtual, into_the_round_ms):
    """The starter would trip on the imbalance after 3 s."""
    steps = scenario({"after": 10, "do": "fault 1 imbalance 50 --seconds 2.95"})
    bench = virtual("mcd3000@1,mode=remote,terminal=start", scenarios=steps)
    bench.pause(160 + into_the_round_ms)
    bench.advance(20)
    assert bench.get("state") == "running"
