"""Every kind, on each of its protocols, through every layer that asks the registry."""

import pytest

from mccsim import Bench
from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.cli import main
from mccsim.config.registry import KINDS
from mccsim.errors import UsageError
from tests.support.demo import VirtualPage, page_with_master
from tests.support.frames import rtu
from tests.support.served import ROOT
from tests.support.virtual_ports import plug_in

DRIVE = ROOT / "examples" / "drive.csv"

# The trips that each product's page of the docs lists.
STARTER = """shorted_scr excess_start_time overload thermistor phase_imbalance supply_frequency
    phase_rotation instantaneous_overload power_circuit undercurrent overtemperature link_timeout"""
MODULE = "overload thermistor stall long_start phase_loss imbalance undercurrent earth_fault"
MCONTROL = f"{MODULE} failsafe emergency_stop external_trip"
TRIPS = {
    "mcd3000": STARTER,
    "mcd-remote": STARTER,
    "fs1135": STARTER,
    "mm200": """overload ground_fault acceleration jam undercurrent unbalance comm_failure
        hard_wired field mcc emergency_stop open_circuit thermistor""",
    "mns-gateway": f"{MODULE} failsafe",
    "mcontrol": MCONTROL,
    "mlink": f"{MCONTROL} imposed short_circuit undervoltage",
    str(DRIVE): MODULE,
}
GATEWAYS = {"fs1135": ",starters=2", "mns-gateway": ",motors=2", "mlink": ",motors=2"}
CASES = [(name, protocol) for name, kind in KINDS.items() for protocol in kind.protocols]
CASES.append((str(DRIVE), "modbus"))


def waiting_for(signal, *words):
    """A scenario that waits for each word in turn, and halves the load after each."""
    steps = (f'[[scenario.step]]\nwhen = "it {signal} == {word}"\n' for word in words)
    return "[[scenario]]\n" + "".join(step + 'do = "set it load 0.4"\n' for step in steps)


@pytest.mark.parametrize(("kind", "protocol"), CASES, ids=lambda word: word.rpartition("/")[2])
def test_a_kind_goes_through_every_layer(kind, protocol, virtual, monkeypatch, tmp_path, capsys):
    spec = f"{kind},protocol={protocol},name=it{GATEWAYS.get(kind, '')}"
    prefix, key = ("motor1.", "1:it") if kind in GATEWAYS else ("", "0:it")
    is_map = kind not in KINDS

    # `devices` describes it.
    assert main(["devices", kind]) == 0
    assert ("motor_speed" if is_map else "The rotor is locked") in capsys.readouterr().out

    # `build` takes it, unless it needs Ethernet.
    board = "pico-can" if protocol == "devicenet" else "pico"
    status = main(["build", "--board", board, "--device", spec, "--out", str(tmp_path / "out")])
    if protocol == "profinet":
        assert (status, "only on a Linux host" in capsys.readouterr().err) == (2, True)
    else:
        assert (status, (tmp_path / "out" / "main.py").exists()) == (0, True)

    # A scenario can wait on each of its trips, and on no other product's.
    own = TRIPS[kind].split()
    virtual(spec, scenarios=waiting_for(f"{prefix}trip", *own))
    with pytest.raises(UsageError, match="trip is never"):
        virtual(
            spec, scenarios=waiting_for("trip", "stall" if "stall" not in own else "shorted_scr")
        )

    # Its client starts the motor and sees it trip, and a scenario acts on that.
    bench = virtual(spec, scenarios=waiting_for(f"{prefix}trip", "overload"))
    plug_in(monkeypatch, bench)
    buses = layout.of_plan(load(None, [spec], {}))
    with Bench(buses, {"bus1": "virtual"}, None, 5, echo=False) as host:
        client = host.device("it")
        motor = client.motor(1) if prefix else client
        if is_map:
            motor.control_word = 1
        else:
            motor.start()
        bench.advance(20)
        assert bench.get(f"{prefix}state", "it") == "running"
        bench.set("load", 1.5, "it")
        bench.advance(1200)
        bench.pause(500)
        assert (motor.fault_code == 0x2310) if is_map else (motor.state == "tripped")
        assert bench.get("load", "it") == pytest.approx(0.4)

    # The page shows it, and starts it at the cubicle and through its master.
    alone = VirtualPage(virtual(spec))
    assert alone.get("registers", cubicle=key, find="")["rows"]
    press_start(alone, key, refusal="has no known buttons" if is_map else "")
    if protocol != "profinet":  # which has no built-in master
        with page_with_master(monkeypatch, virtual(spec)) as page:
            press_start(page, key, refusal="write its command register" if is_map else "")
            marked = page.get("bus", bus="bus1", errors="true")["frames"]
            # A DeviceNet master is refused as it looks for the node and for old connections.
            expected = ["refused"] * 3 if protocol == "devicenet" else []
            assert [frame["error"] for frame in marked] == expected


def press_start(page, key, refusal):
    """A map's commands are its author's own, so the page refuses, and says what to do."""
    page.run(0.1)
    response = page.http.post(
        "/api/orders", json={"action": "command", "cubicle": key, "value": "start"}
    )
    assert (response.status_code, refusal in response.text) == (400 if refusal else 200, True)
    page.bench.advance(20)
    states = {cubicle["key"]: cubicle["state"] for cubicle in page.cubicles().values()}
    assert states[key] == ("ready" if refusal else "running")


@pytest.mark.parametrize(("trip", "value"), [("stall", "on"), ("earth_fault", 30)])
def test_a_scenario_waits_on_a_real_trip_of_a_map(virtual, trip, value):
    bench = virtual(f"{DRIVE},name=it", scenarios=waiting_for("trip", trip))
    assert bench.ask(rtu("01 06 0000 0001"), 20) == rtu("01 06 0000 0001")
    bench.advance(20)
    assert bench.get("load", "it") == 0.8
    bench.set(trip, value, "it")
    bench.advance(5)
    assert (bench.get("trip", "it"), bench.get("load", "it")) == (trip, 0.4)
