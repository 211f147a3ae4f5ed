"""The line-up, the controls, the trends and the registers, in virtual time."""

import csv
import io
from pathlib import Path

import pytest

from tests.support.demo import VirtualPage
from tests.support.frames import code, rtu
from tests.support.profibus import MCONTROL, Master

METER = Path(__file__).parents[3] / "examples" / "meter.csv"
PUMP = "0:pump"


def test_every_motor_of_a_full_gateway_is_read_within_half_a_second(page_of):
    page = page_of("mns-gateway,name=mcc,motors=128,flc=50")
    page.bench.set("panel", "start_cw", "mcc")
    page.bench.set("motor128.thermistor", "on", "mcc")
    page.bench.set("motor9.hardware_local", "on", "mcc")
    page.bench.advance(5)
    seen = [(c["state"], c["trip"], c["current"], c["control"]) for c in page.cubicles().values()]
    running = [("running", "none", 40, "terminals" if n == 9 else "panel") for n in range(1, 128)]
    assert seen == [*running, ("tripped", "thermistor", 0, "panel")]


def test_a_backup_gateway_and_a_map_are_cubicles_without_a_motor(page_of, write_map):
    lookalike = write_map("reference,name\n40001,state\n40002,motors\n")
    pair = "mns-gateway@1,name=a,motors=2", "mns-gateway@2,name=b,backup_of=a"
    cubicles = page_of(*pair, f"{lookalike}@3,name=meter").cubicles()
    states = {name: cubicle["state"] for name, cubicle in cubicles.items()}
    assert states == {"a motor 1": "ready", "a motor 2": "ready", "b": None, "meter": None}


def test_a_kind_that_nothing_knows_shows_its_signals(virtual):
    bench = virtual("mns-gateway,name=new,motors=2,motor2.load=1.25")
    bench.loop.bench.devices[0].kind = "yet-to-come"
    page = VirtualPage(bench)
    assert page.cubicles()["new motor 2"]["load"] == 1.25
    rows = page.get("registers", cubicle="2:new", find="load")["rows"]
    assert ("load", "1.25") in [(row["name"], row["value"]) for row in rows]


def test_profibus_devices_are_shown_and_worked(page_of):
    page = page_of("mcontrol@8,name=a", "fs1135@3,name=b,starters=1", "mm200@5,protocol=profibus")
    Master(page.bench, 8).connect(MCONTROL, "13 21").exchange("20 00")
    for key in page.watch.tracked:
        page.order("command", cubicle=key, value="start")
        assert page.get("registers", cubicle=key, find="")["rows"]
    page.bench.advance(10)
    seen = {name: (c["state"], c["control"]) for name, c in page.cubicles().items()}
    assert seen == dict.fromkeys(("a", "b motor 1", "mm200-5"), ("running", "bus"))


def test_a_relays_setpoints_are_left_as_they_were(page_of):
    page = page_of("mm200@1,name=pump")
    page.order("command", cubicle=PUMP, value="start")
    for address in ("062D", "0633"):  # 41582 and 41588
        assert page.bench.ask(rtu(f"01 03 {address} 0001"), 20) == rtu("01 03 02 0000")


def test_a_soft_start_is_lower_and_longer_than_a_direct_one(page_of):
    def start(mode):
        page = page_of("mcd3000@1,name=pump,flc=100,current_limit=350,locked_rotor_current=600")
        page.order("set", cubicle=PUMP, signal="start_mode", value=mode)
        page.order("command", cubicle=PUMP, value="start")
        page.run(10, watching=PUMP)
        trend = page.get("trend", cubicle=PUMP, seconds=30)
        rising = [
            time for time, speed in zip(trend["time"], trend["speed"], strict=True) if speed < 100
        ]
        return max(trend["current"]), rising[-1] - rising[0], len(rising)

    soft_peak, soft_seconds, _ = start("soft")
    direct_peak, direct_seconds, direct_samples = start("direct")
    assert (soft_peak, direct_peak) == (350, pytest.approx(600, abs=5))
    assert soft_seconds > 2 * direct_seconds
    assert direct_samples >= 10


def test_the_motor_that_was_selected_last_is_read_on_every_tick(page_of):
    page = page_of("mns-gateway,name=mcc,motors=8")
    for number in range(1, 9):
        page.run(0.1, watching=f"{number}:mcc")
    page.run(1, watching="8:mcc")
    assert len(page.get("trend", cubicle="8:mcc", seconds=1)["time"]) >= 10


def test_time_runs_at_the_rate_that_was_chosen(page_of):
    page = page_of("mns-gateway,name=mcc,motors=1,panel=start_cw")
    page.order("rate", value=60)
    page.run(6)
    assert page.bench.get("running_hours", "mcc") == pytest.approx(0.1, abs=0.001)


def test_faults_reach_only_their_own_motor_and_can_be_cleared(page_of):
    page = page_of("mns-gateway@1,name=mcc,motors=2,motor2.stall=on")

    def active(key):
        faults = page.get("faults", cubicle=key)
        return [kind for kind, on in (faults["plant"] | faults["bus"]).items() if on]

    page.order("fault", cubicle="1:mcc", kind="imbalance", on=True)
    page.order("fault", cubicle="1:mcc", kind="exception", on=True)
    assert (active("1:mcc"), active("2:mcc")) == (
        ["imbalance", "exception"],
        ["stall", "exception"],
    )
    assert page.bench.ask(rtu("01 03 0000 0001"), 20) == rtu("01 83 04")
    for key, kind in (("1:mcc", "imbalance"), ("1:mcc", "exception"), ("2:mcc", "stall")):
        page.order("fault", cubicle=key, kind=kind, on=False)
    assert active("1:mcc") == active("2:mcc") == []


def test_power_and_scenarios(page_of):
    steps = '[[scenario]]\nname = "x"\nautostart = false\nstep = [{after = 2, do = "power 1 on"}]'
    page = page_of("mcd3000@1,name=pump", scenarios=steps)
    page.order("power", cubicle=PUMP, on=False)
    page.order("scenario", name="x", on=True)
    assert page.cubicles()["pump"]["powered"] is False
    assert page.get("bench")["scenarios"] == [{"name": "x", "step": 1}]
    page.run(2)
    assert page.cubicles()["pump"]["powered"] is True
    assert page.bench.mcd("C18") == code("00FF")


@pytest.mark.parametrize(
    ("spec", "key", "find", "row"),
    [
        (f"{METER}@1", "0:it", "volt", ("30001", "voltage", "230.4", "V")),
        (f"{METER}@1", "0:it", "30002", ("30002", "power", "-1500", "W")),
        (f"{METER}@1", "0:it", "Serial Number", ("40002", "serial_number", "SN-0042", "")),
        ("mm200@1,jam_level=2.5", "0:it", "jam_level", ("40719", "jam_level", "2.5", "× FLA")),  # noqa: RUF001
        ("mm200@1", "0:it", "command_status", ("30312", "command_status", "auto", "")),
        (
            "mns-gateway,motors=3,motor3.thermal=40",
            "3:it",
            "40010",
            ("40010", "thermal", "40", "%"),
        ),
        ("mns-gateway,motors=3", "3:it", "41005.8", ("41005.8", "stopped", "1", "")),
        ("mcd-remote@1,protocol=modbus", "0:it", "trip", ("40004", "trip_code", "255", "")),
        ("mcd3000@1,thermal=12.4", "0:it", "D12", ("D12", "thermal", "12", "%")),
    ],
)
def test_registers_by_name_and_unit(page_of, spec, key, find, row):
    rows = page_of(f"{spec},name=it").get("registers", cubicle=key, find=find)["rows"]
    assert [tuple(each.values()) for each in rows] == [row]


def test_a_page_of_registers_past_the_end_is_the_last(page_of, write_map):
    rows = "".join(f"{40001 + n},row{n},{n}\n" for n in range(30))
    page = page_of(f"{write_map('reference,name,default' + chr(10) + rows)}@1,name=it")
    view = page.get("registers", cubicle="0:it", page=99)
    assert [row["value"] for row in view["rows"]] == ["24", "25", "26", "27", "28", "29"]


def trend_file(page, key):
    response = page.http.get("/trend.csv", query_string={"cubicle": key})
    return response, response.data.decode("utf-8-sig")


def test_a_trend_as_csv(page_of):
    page = page_of("mcd3000@1,name=pump,mode=remote,terminal=start")
    page.run(10)
    response, text = trend_file(page, PUMP)
    last = list(csv.DictReader(io.StringIO(text)))[-1]
    assert response.headers["Content-Disposition"] == "attachment; filename=pump.csv"
    assert (last["motor"], last["time"]) == ("pump", "2026-01-01T00:00:10.000+00:00")
    assert (float(last["current_a"]), float(last["speed_percent"])) == (80, 100)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "a;=1+1", 'a";"=1'])
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_of_the_csv_is_a_formula(page_of, name, separator):
    page = page_of(f"mcd3000@1,name={name}")
    page.run(1)
    rows = list(csv.reader(io.StringIO(trend_file(page, f"0:{name}")[1]), delimiter=separator))
    assert len(rows) > 1
    assert [cell for row in rows for cell in row if cell[:1] in tuple("=+-@")] == []


def test_a_trend_has_a_gap_where_the_bench_was_away(page_of):
    page = page_of("mcd3000@1,name=pump")
    page.run(0.5)
    page.watch.lose("unplugged")
    assert page.get("bench")["problem"] == "unplugged"
    refused = page.http.post("/api/orders", json={"action": "rate", "value": 10})
    assert (refused.status_code, refused.text) == (502, "unplugged")
    page.watch.attach(page.console)
    page.run(0.5)
    assert page.get("trend", cubicle=PUMP)["current"] == [0, None, 0]
