import gc
import json
import sys
import weakref

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mccfw.devices.mcd.mcd3000 import Mcd3000
from tests.support.frames import ACK, address


@pytest.fixture
def bench(virtual):
    return virtual("mcd3000@7,name=pump")


def test_a_reply_carries_its_requests_id(bench):
    request = b'{"id": "a", "op": "get", "unit": "pump", "signal": "load"}'
    assert bench.control(request) == {"id": "a", "value": 0.8}


def test_list(bench):
    assert bench.request("list") == [
        {"name": "pump", "address": 7, "bus": "bus1", "kind": "mcd3000"}
    ]
    for unit in ("pump", "bus1"):
        values = {name: bench.get(name, unit) for name in bench.request("list", unit=unit)}
        assert values.items() & {("state", "ready"), ("baud", 9600)}


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"op": "explode"}, "op is one of"),
        ({"op": "get", "unit": 7}, "lacks 'signal'"),
        ({"op": "get", "unit": 8, "signal": "load"}, "no unit has"),
        ({"op": "get", "unit": 7, "signal": "starter"}, "has no signal"),
        ({"op": "get", "unit": 7, "signal": "par2"}, "has no signal"),
        ({"op": "set", "unit": 7, "signal": "state", "value": "running"}, "read-only"),
        ({"op": "set", "unit": "bus1", "signal": "baud", "value": 1200}, "read-only"),
        ({"op": "set", "unit": 7, "signal": "load", "value": -1}, "from 0 to 20"),
        ({"op": "set", "unit": 7, "signal": "load", "value": float("nan")}, "from 0 to 20"),
        ({"op": "set", "unit": 7, "signal": "par1", "value": 1.5}, "whole number"),
        ({"op": "set", "unit": 7, "signal": "stall", "value": "maybe"}, "on or off"),
        ({"op": "advance", "seconds": -1}, "from 0 to"),
        ({"op": "advance", "seconds": 1e12}, "from 0 to"),
        ({"op": "survey", "unit": 7, "signals": "load"}, "a list of names"),
        ({"op": "survey", "unit": 7, "signals": ["load"] * 65}, "at most 64 values"),
        ({"op": "survey", "unit": 7, "signals": [], "first": 1, "count": 1}, "first takes"),
        ({"op": "survey", "unit": "bus1", "signals": []}, "is a bus"),
        ([], "JSON object"),
        ({"op": "x" * 5000}, "at most 2048 bytes"),
    ],
)
def test_a_bad_request_gets_an_error_that_says_why(bench, request_, message):
    assert message in bench.control(json.dumps(request_).encode())["error"]
    assert bench.get("load", 7) == 0.8


def test_listing_faults_and_scenarios_loads_nothing_while_there_can_be_none(bench, monkeypatch):
    monkeypatch.setitem(
        sys.modules, "mccfw.runtime.fault_operations", None
    )  # so that importing it fails
    assert bench.request("fault", unit=7) == bench.request("scenario") == []


def test_a_survey_has_null_for_what_a_device_lacks(bench):
    bench.request("power", unit=7, value="off")
    seen = bench.request("survey", unit=7, signals=["state", "load", "access", "holding:2"])
    assert seen == {"powered": False, "parts": 0, "rows": [["ready", 0.8, None, None]]}


def test_a_survey_reads_a_page_of_a_gateways_motors(virtual):
    bench = virtual("mns-gateway@1,motors=128,motor127.load=1.5")
    seen = bench.request("survey", unit=1, signals=["load"], first=126, count=3)
    assert (seen["parts"], seen["rows"]) == (128, [[0.8], [1.5], [0.8]])
    with pytest.raises(ValueError, match="count takes a whole number from 1 to 3"):
        bench.request("survey", unit=1, signals=["load"], first=126, count=4)


@pytest.mark.parametrize(
    ("spec", "places"),
    [
        # ABB's manual: motor 2's stopped and runs bits, and its thermal image in 40006.
        (
            "mns-gateway@1,motors=2,motor2.thermal=40",
            {"discrete:1021": 1, "discrete:1022": 0, "holding:5": 40},
        ),
        ("mns-gateway@1,motors=2", {"coil:0": None, "discrete:60000": None, "input:60000": None}),
        # Danfoss's: 40004 is 255 without a trip, and there is no 40001.
        ("mcd-remote@1,protocol=modbus", {"holding:3": 255, "holding:0": None}),
        # GE's: 30312 is 1 in auto. Searching for rows by name could outlast a board's watchdog.
        ("mm200@1", {"input:311": 1, "input:60000": None, "command_status": None}),
    ],
)
def test_a_survey_reads_registers_by_their_place(virtual, spec, places):
    seen = virtual(spec).request("survey", unit=1, signals=list(places))
    assert seen["rows"] == [list(places.values())]


VALUES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-5, 700),
    st.floats(),
    st.floats(0, 2),
    st.text(),
    st.just([1]),
) | st.sampled_from(["start", "remote", "on", "l2", "direct"])
# These three would move the starter away from where the test looks for it.
SIGNALS = sorted(Mcd3000.SIGNALS.keys() - {"par20", "par22", "par23"})
REQUESTS = st.fixed_dictionaries(
    {
        "op": st.sampled_from(["set", "set", "get", "advance", "list", "survey"]),
        "unit": st.just("pump"),
        "signal": st.sampled_from(SIGNALS) | VALUES,
        "signals": st.lists(st.sampled_from(SIGNALS) | VALUES, max_size=3) | VALUES,
        "value": VALUES,
        "seconds": VALUES,
    }
)


@settings(max_examples=1000)
@given(REQUESTS.map(lambda request: json.dumps(request).encode()) | st.binary())
def test_no_request_stops_the_firmware(bench, line):
    assert bench.control(b"".join(line.splitlines()).strip() or b"?").keys() & {"value", "error"}
    assert bench.ask(address(7)) == ACK


@pytest.mark.parametrize(
    ("unit", "signal", "code"),
    [
        ("nobody", "load", "no_such_unit"),
        ("mcc", "nothing", "no_such_signal"),
        ("mcc", "load", "motors_differ"),
        ("mcc", "motor9.load", "refused"),
    ],
)
def test_an_error_has_a_code(virtual, unit, signal, code):
    bench = virtual("mns-gateway,name=mcc,motors=2,motor1.load=0.5")
    request = {"op": "get", "unit": unit, "signal": signal}
    assert bench.control(json.dumps(request).encode())["code"] == code


def test_a_stale_pointer_to_the_old_port_keeps_no_registers_after_a_reset(virtual, field_map):
    """A board's collector takes any word on its stack for a pointer."""
    bench = virtual(str(field_map))
    stale = bench.loop.bench.buses[0].port
    registers = weakref.ref(bench.loop.bench.devices[0].unit)
    assert bench.control(b'{"op": "reset"}') == {"value": None}
    gc.collect()
    assert (registers(), stale is bench.loop.bench.buses[0].port) == (None, False)
