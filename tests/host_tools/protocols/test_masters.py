"""The masters and the typed clients, behind adapters with every bad habit."""

import contextlib

import pytest

import mccsim
from mccsim.protocols.frames import only_reads
from tests.support.frames import NAK, address, code, parameter, rtu, value
from tests.support.served import PATIENCE

QUIRKS = [
    {},
    {"echo": True},
    {"piece": 3},
    {"echo": True, "piece": 5},
    {"sends_at": True},
    {"sends_at": False},
]


def line_to(adapter, **options):
    rts = {True: "high", False: "low", None: None}[adapter.sends_at]
    return mccsim.Line(adapter.url, **{"timeout": PATIENCE, "rts": rts} | options)


@pytest.mark.parametrize("quirks", QUIRKS, ids=str)
def test_modbus(adapter, field_map, quirks):
    with line_to(link := adapter(f"{field_map}@1", **quirks)) as line:
        master = mccsim.ModbusMaster(line, 1)
        master.write(40006, 99)  # first, since its echo looks like its reply
        master.write(40007, [98, 97])
        assert master.read(40005, 5) == [4, 99, 98, 97, 8]
        master.write(2, [1, 0, 0, 0, 0, 0, 0, 0, 0, 1])
        assert master.read(1, 11) == [1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1]
        assert master.request(bytes.fromhex("2B 0E 04 00")).endswith(b"mccsim")
        with pytest.raises(mccsim.RefusedError, match="illegal data address") as raised:
            master.read(465536)
    assert (raised.value.code, line.echo) == (2, link.echo)
    assert link.request("get", unit=1, signal="holding:5")["words"] == [99]


@pytest.mark.parametrize("quirks", QUIRKS[:5], ids=str)
def test_mcd(adapter, quirks):
    with line_to(adapter("mcd3000@7", **quirks), parity="none") as line:
        starter = mccsim.McdStarter(line, 7)
        starter.set_parameter(1, 90)
        starter.start()
        assert (starter.parameter(1), starter.state, starter.trip) == (90, "starting", "none")
        with pytest.raises(mccsim.RefusedError, match="BEL"):
            starter.parameter(2)
        assert starter.current == 315


class TestAfterATimeout:
    @pytest.mark.parametrize("echo", [False, True])
    def test_a_late_modbus_reply_is_not_taken_for_the_next(self, adapter, field_map, echo):
        link = adapter(f"{field_map}@1", echo=echo)
        with line_to(link, timeout=0.05) as line:
            master = mccsim.ModbusMaster(line, 1)
            link.request("fault", unit=1, kind="delay", value=500, count=1)
            with pytest.raises(mccsim.NoReplyError):
                master.read(40006)
            line.timeout = PATIENCE
            assert [master.read(40007), master.read(40008)] == [[6], [7]]

    def test_however_many_timeouts_it_outlasts(self):
        with mccsim.Bench.start("mm200@5") as bench:
            master, bench.timeout = bench.device().master, 0.02
            bench.plant().fault("delay", 1000, count=1)
            with pytest.raises(mccsim.NoReplyError):
                master.read(40708)

            def answer():
                with contextlib.suppress(mccsim.BusError):
                    return master.read(40298)

            assert bench.wait_until(answer, PATIENCE) == [1000]

    def test_a_refusal_of_the_probe_is_reported(self):
        with mccsim.Bench.start("mm200@5") as bench:
            bench.plant().fault("exception", 6, count=1)
            with pytest.raises(mccsim.RefusedError, match="exception 06"):
                bench.device().stop()

    @pytest.mark.parametrize("kind", ["delay", "gap"])  # of the ACK, and of the reading
    def test_nor_is_a_late_mcd_reply_even_of_another_starter(self, adapter, kind):
        link = adapter("mcd3000@1,thermal=11", "mcd3000@2,thermal=22")
        with line_to(link, timeout=0.2) as line:
            link.request("fault", unit=1, kind=kind, value=600, count=1)
            with pytest.raises(mccsim.BusError):
                mccsim.McdMaster(line, 1).read("C18")
            line.timeout = PATIENCE
            assert [mccsim.McdStarter(line, n).thermal for n in (1, 2, 1)] == [11, 22, 11]

    @pytest.mark.parametrize("lost", [1, 2, 3, 4, 5])
    def test_each_lost_reply_costs_one_request(self, lost):
        with mccsim.Bench.start("mm200") as bench:
            relay = bench.device()
            bench.plant().fault("silent", count=lost)
            bench.line().timeout = 0.02
            for _ in range(lost):
                with pytest.raises(mccsim.NoReplyError):
                    relay.stop()
            bench.line().timeout = PATIENCE
            assert relay.state == "ready"


@pytest.mark.parametrize("kind", ["bad-check", "wrong-address", "noise"])
def test_a_spoilt_reply_is_an_error_and_the_next_is_good(kind):
    with mccsim.Bench.start("mm200@5", timeout=PATIENCE) as bench:
        bench.line().timeout = 1
        bench.plant().fault(kind, count=1)
        with pytest.raises(mccsim.BadReplyError):
            bench.device().current  # noqa: B018
        bench.line().timeout = PATIENCE
        assert bench.device().motor_fla == 100


def test_rts_on_a_port_that_has_none():
    with mccsim.Bench.start("mm200") as bench, pytest.raises(mccsim.MccsimError, match="no RTS"):
        mccsim.Line(bench.port(), rts="high")


def test_a_port_that_goes_is_named(adapter):
    with mccsim.Bench.start("mm200") as bench:
        line = mccsim.Line(bench.port())
    with line, pytest.raises(mccsim.LinkLostError, match="has gone"):
        mccsim.Mm200(line).stop()


@pytest.mark.parametrize(
    ("frame", "reads"),
    [
        *((rtu(text), True) for text in ("01 03 0000 0001", "01 07", "01 08 0000 0000")),
        *((rtu(text), False) for text in ("01 05 0004 FF00", "01 08 0001 0000", "01 41")),
        (rtu("01 17 0000 0001 0000 0001 02 0000"), False),
        (rtu("01 03 0000 0001") + rtu("01 05 0004 FF00"), False),
        (b"\0" + rtu("01 06 0000 0001"), False),
        (address(1) + code("C22") + code("P10") + parameter(1) + NAK, True),
        *((frame, False) for frame in (address(1) + code("B10"), code("P12"), value(1))),
    ],
)
def test_what_a_read_only_line_lets_through(frame, reads):
    assert only_reads(frame) == reads


class TestClients:
    def test_the_relay(self):
        with mccsim.Bench.start("mm200@5,load=2") as bench:
            relay = bench.device()
            relay.motor_fla, relay["starter_type"], relay.user_map = (
                12.5,
                "reversing",
                [30336, 40298],
            )
            relay.operate("start_b")
            bench.advance(5)
            assert (relay.state, relay.current, relay.jam_level) == ("running", 25, "off")
            assert relay.user_map_values[:2] == [200, 125]
            bench.advance(120)
            assert (relay.state, relay.trip, relay.thermal) == ("tripped", "overload", 99)
            with pytest.raises(AttributeError, match="did you mean 'motor_fla'"):
                relay.motor_fal = 1
            with pytest.raises(ValueError, match="overload_curve: 16 is outside 1 to 15"):
                relay.overload_curve = 16

    def test_the_gateway_with_either_map(self):
        for keys in ("", ",data_map=examples/gateway_map.csv"):
            with mccsim.Bench.start(f"mns-gateway,motors=3{keys}") as bench:
                motor = bench.device().motor(3)
                motor.start()
                bench.plant().motor(3).thermal = 40
                assert (motor.runs, motor.tripped, motor.state) == (True, False, "running")
                assert (motor.thermal, bench.device().motor(2).runs) == (
                    pytest.approx(40, abs=9),
                    False,
                )

    def test_a_pair(self):
        with mccsim.Bench.start(
            "mns-gateway@1,name=a,motors=1", "mns-gateway@2,backup_of=a"
        ) as bench:
            bench.device("a").change_over()
            assert [bench.device(n).primary for n in (1, 2)] == [False, True]
            assert not bench.device(2).redundancy_error

    def test_a_map(self):
        with mccsim.Bench.start("examples/meter.csv") as bench:
            meter = mccsim.MapDevice(bench.line(), 1, "examples/meter.csv")
            meter.relay, meter.ct_ratio = False, 80
            read = [meter[name] for name in meter.points]
            assert read == [230.4, -1500, 49.98, 80, "SN-0042", False, False]
            assert list(map(type, read)) == [float, int, float, int, str, bool, bool]
            assert bench.plant().power == -1500
