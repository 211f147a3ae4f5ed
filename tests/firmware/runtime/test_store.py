"""Stored settings: what is kept, when it is written, and what a bad day does to it."""

import builtins
import os
import zlib

import pytest

from mccfw.ports import files
from mccsim.bench.state import file_name
from tests.support import mm200 as m
from tests.support.frames import ACK, NAK, parameter, value
from tests.support.master import Master
from tests.support.mm200 import Relay
from tests.support.mns import STOP, Gateway

FILE = "mm200+mm200-1.state"
# What the docs promise, in milliseconds.
AT_REST, AT_WORST = 3000, 18_000


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def boot(virtual, state):
    """Each call is a power-up after a power cut: the bench before it is simply abandoned."""
    return lambda *specs: virtual(*(specs or ["mm200@1"]), state=state)


def saves(bench):
    return bench.request("info")["saves"]


def sealed(*lines):
    text = "".join(f"{line}\n" for line in lines)
    return f"{text}crc32 {zlib.crc32(''.join(lines).encode()):08x}\n"


class TestWhatIsKept:
    def test_a_relays_setpoints_and_history_but_not_its_commands_or_passcode(self, boot):
        relay = Relay(boot())
        relay.write_many(40524, [30336, 30310])
        relay.setpoints({m.CURVE: 2, 41112: 22222, 40108: 555})
        relay.write_many(40129, [5, m.START_A])
        relay.advance(7200.5)
        relay.set("load", 3)
        relay.advance(60)
        history = relay.read(30186, 80), relay.read(30467, 4)
        relay.bench.pause(AT_REST)
        relay = Relay(boot())
        assert (relay.read(30186, 80), relay.read(30467, 4)) == history
        assert [relay.word(m.LAST_TRIP), relay.word(m.STARTS), relay.long(m.HOURS)] == [
            0x8042,
            1,
            2,
        ]
        assert [relay.word(n) for n in (m.CURVE, 40108, 41112, 40129, 40130)] == [2, 555, 0, 0, 0]
        assert (relay.read(30524, 2), relay.get("state")) == ([0, 1], "ready")

    def test_running_time_each_hour_and_at_a_save(self, boot):
        relay = Relay(boot())
        relay.run()
        relay.bench.pause(AT_WORST)
        relay.advance(3600)
        relay.bench.pause(AT_REST)
        relay = Relay(boot())
        assert relay.long(m.HOURS) == 1
        for hours in (1, 2):
            relay.run()
            relay.advance(1800)
            relay.bench.request("save")
            relay = Relay(boot())
            assert relay.long(m.HOURS) == hours

    def test_a_relay_comes_up_at_its_stored_address_and_rate(self, boot):
        relay = Relay(boot())
        relay.write_many(40172, [9, 0])
        relay.bench.request("save")
        bench = boot()
        assert (Master(bench.ask, 9).word(40172), bench.get("baud", "bus1")) == (9, 9600)

    def test_the_bench_still_decides_what_no_master_has_changed(self, boot):
        relay = Relay(boot("mm200@1,overload_curve=7,motor_fla=20"))
        relay.write(m.CURVE, 4)
        relay.bench.request("save")
        relay = Relay(boot("mm200@1,overload_curve=8,motor_fla=30"))
        assert (relay.word(m.CURVE), relay.word(m.FLA)) == (4, 300)

    def test_a_long_value_is_kept_whole_whatever_its_default_becomes(self, boot, write_map):
        rows = "reference,type,words,default\n40001,u16,31,\n40032,u32,,{}\n40034,string,3,{}"
        bench = boot(write_map(rows.format(65536, "PUMP 1")))
        Master(bench.ask, 1).write_many(40032, [1, 4464, 0x5055, 0x4D50, 0x2032])
        bench.request("save")
        bench = boot(write_map(rows.format(100, "FAN")))
        assert Master(bench.ask, 1).read(40032, 5) == [1, 4464, 0x5055, 0x4D50, 0x2032]

    def test_nothing_acts_on_the_benchs_settings_before_the_stored_ones_are_back(self, boot):
        spec = "mm200@1,thermistor_trip=on,thermistor_ohms=6000,hard_wired_start=on"
        spec += ",hard_wired_wires=two_wire,hard_wired_start_a_input=input1,input1=on"
        relay = Relay(boot(spec))
        relay.setpoints({41574: 0, 40826: 100, 40825: 80})
        relay.operate(99)
        relay.bench.request("save")
        relay = Relay(boot(spec))
        assert (relay.get("state"), relay.word(m.TOTAL_TRIPS)) == ("ready", 0)

    def test_nor_does_a_starters_terminal(self, boot):
        bench = boot("mcd3000@1,mode=remote,terminal=start")
        bench.set("par20", 2)
        bench.request("save")
        assert boot("mcd3000@1,mode=remote,terminal=start").get("state") == "ready"

    def test_a_starters_parameters(self, boot):
        bench = boot("mcd3000@1")
        assert bench.mcd("P12") == ACK
        for number, setting in ((1, 180), (23, 7)):
            assert bench.ask(parameter(number) + value(setting)) == ACK + value(setting)
        bench.write(NAK)
        bench.pause(AT_REST)
        bench = boot("mcd3000@1")
        assert (bench.mcd("P10", unit=7), bench.ask(parameter(1))) == (ACK, value(180))

    def test_a_remote_operators(self, boot):
        bench = boot("mcd-remote@1,protocol=modbus")
        Master(bench.ask, 1).write(40009, 180)
        bench.pause(AT_REST)
        assert Master(boot("mcd-remote@1,protocol=modbus").ask, 1).word(40009) == 180

    @pytest.mark.parametrize(("retain", "kept"), [("on", 77), ("off", 5)])
    def test_a_maps_holding_registers_unless_it_says_not(self, boot, write_map, retain, kept):
        path = write_map("reference,words,default\n00001,,\n40001,100,5\n40201,100,5")
        master = Master((bench := boot(f"{path}@1,retain={retain}")).ask, 1)
        master.write_many(40021, [77] * 80)
        master.write(40300, 77)
        master.operate(0)
        bench.pause(AT_REST)
        bench.request("power", unit=1, value="cycle")
        for each in (bench, boot(f"{path}@1,retain={retain}")):
            master = Master(each.ask, 1)
            assert master.read(40001, 100) == [5] * 20 + [kept] * 80
            assert master.read(40201, 100) == [5] * 99 + [kept]
            assert each.get("coil:0")["words"] == [0]

    def test_a_gateways_counters(self, boot):
        gateway = Gateway(boot("mns-gateway,motors=3"))
        gateway.run(2)
        gateway.advance(1795)
        gateway.command(2, STOP)
        gateway.set("motor3.thermistor", True)
        gateway.bench.pause(AT_REST)
        gateway = Gateway(boot("mns-gateway,motors=3"))
        names = ("motor1.starts", "motor2.starts", "motor2.running_hours", "motor3.trips")
        assert [gateway.get(name) for name in names] == [0, 1, 0.5, 1]


class TestWhenItIsWritten:
    def test_a_thousand_rewrites_in_a_minute_cost_five_saves(self, boot):
        relay = Relay(boot())
        for minutes in range(1, 1001):
            relay.write(40704, minutes)
            relay.bench.pause(60)
        relay.bench.pause(AT_WORST)
        assert saves(relay.bench) == 5
        assert Relay(boot()).word(40704) == 1000

    def test_an_unchanged_value_costs_none(self, boot, state):
        relay = Relay(boot())
        for _ in range(100):
            relay.write(m.CURVE, 4)
            relay.bench.pause(600)
        assert (saves(relay.bench), state.exists()) == (0, False)

    def test_a_save_waits_for_a_quiet_bus_but_not_for_ever(self, boot):
        relay = Relay(boot())

        def ms_until_saved(curve):
            relay.write(m.CURVE, curve)
            before, ms = saves(relay.bench), 0
            while saves(relay.bench) == before:
                relay.word(m.CURVE)
                relay.bench.pause(20)
                ms += 20
            return ms

        assert 2000 < ms_until_saved(5) <= AT_REST
        assert 15_000 < ms_until_saved(6) <= AT_WORST

    def test_a_save_that_fails_is_reported_and_tried_again(self, boot, state):
        relay = Relay(boot())
        (state / f"{FILE}.new").mkdir(parents=True)
        relay.write(m.CURVE, 5)
        with pytest.raises(ValueError, match="not everything"):
            relay.bench.request("save")
        assert "cannot save" in relay.bench.request("info")["warnings"][0]
        (state / f"{FILE}.new").rmdir()
        relay.bench.pause(AT_WORST)
        assert Relay(boot()).word(m.CURVE) == 5

    def test_without_a_folder_there_is_nothing_to_save(self, virtual):
        with pytest.raises(ValueError, match="--state"):
            virtual("mm200@1").request("save")


class PowerCut(BaseException):
    pass


class Fuse:
    """Lets so many file operations through, counting each byte as one, then cuts the power."""

    def __init__(self, steps):
        self.left = steps

    def step(self):
        if not self.left:
            raise PowerCut
        self.left -= 1

    def open(self, path, mode):
        self.step()
        self.file = builtins.open(path, mode, buffering=0)  # noqa: SIM115
        return self

    def replace(self, old, new):
        self.step()
        os.replace(old, new)
        self.step()

    def write(self, data):
        for byte in data:
            self.step()
            self.file.write(bytes([byte]))

    def __getattr__(self, name):
        return getattr(self.file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()


def test_a_power_cut_at_any_step_of_a_save_leaves_the_old_or_the_new(boot, write_map, monkeypatch):
    spec = write_map("reference\n40001\n40100")

    def write(bench, number):
        for reference in (40001, 40100):
            Master(bench.ask, 1).write(reference, number)
        bench.request("save")

    outcomes, finished = [], False
    while not finished:
        write(bench := boot(spec), 1)
        with monkeypatch.context() as patch:
            fuse = Fuse(len(outcomes))
            patch.setattr(files, "open", fuse.open, raising=False)
            patch.setattr(files, "_replace", fuse.replace)
            try:
                write(bench, 2)
                finished = True
            except PowerCut:
                pass
        master = Master((bench := boot(spec)).ask, 1)
        outcomes.append((master.word(40001), master.word(40100)))
        assert not bench.request("info")["warnings"]
    assert len(outcomes) > 70
    assert outcomes == [(1, 1)] * (len(outcomes) - 2) + [(2, 2)] * 2


class TestTheFile:
    RECORDS = ('["holding", 707, "0009"]', '["history", "motor_starts", 12]')
    GOOD = sealed("mccsim state 1", *RECORDS)

    @pytest.fixture
    def stored(self, state):
        def stored(text, name=FILE):
            state.mkdir(exist_ok=True)
            (state / name).write_bytes(text.encode("latin-1"))

        return stored

    def test_format_1_is_written(self, boot, state):
        relay = Relay(boot())
        relay.write(m.CURVE, 9)
        relay.bench.request("save")
        assert (state / FILE).read_text() == sealed("mccsim state 1", self.RECORDS[0])

    @pytest.mark.parametrize("line_end", ["\n", "\r\n", "\n\n"])
    def test_format_1_is_read(self, boot, stored, line_end):
        stored(self.GOOD.replace("\n", line_end))
        stored(sealed("mccsim state 1", '["parameter", 1, 55]'), "mcd-remote+fan.state")
        stored(sealed("mccsim state 1", '["motor", 2, [3, 4, 7200]]'), "mns-gateway+mcc.state")
        relay = Relay(
            boot(
                "mm200@1", "mcd-remote@2,protocol=modbus,name=fan", "mns-gateway,name=mcc,motors=2"
            )
        )
        assert (relay.word(m.CURVE), relay.word(m.STARTS), relay.get("par1", "fan")) == (9, 12, 55)
        counts = [relay.get(f"motor2.{n}", "mcc") for n in ("starts", "trips", "running_hours")]
        assert counts == [3, 4, 2]

    @pytest.mark.parametrize(
        ("text", "why"),
        [
            ("", "not a state file"),
            ("\xff" * 4096, "not a state file"),
            ("\0" * (2 << 20), "limit of 1 MB"),
            (GOOD[:40], "checksum"),
            (GOOD[:15], "checksum"),
            (GOOD.replace("0009", "0008"), "checksum"),
            (sealed("mccsim state 2", *RECORDS), "later mccsim"),
            (sealed("mccsim state 1", "[1, 2]"), "not a record"),
            (sealed("mccsim state 1", "{"), "damaged"),
            (sealed("mccsim state 1", "[" * 100_000), "damaged"),
        ],
        ids=range(10),
    )
    def test_a_damaged_one_is_set_aside_reported_and_never_overwritten(
        self, boot, state, stored, text, why
    ):
        for number in (1, 2):
            stored(text)
            relay = Relay(boot())
            (warning,) = relay.bench.request("info")["warnings"]
            assert why in warning
            assert warning.endswith(f"{FILE}.aside-{number}")
            assert relay.word(m.CURVE) == 4
            relay.write(m.CURVE, 5)
            relay.bench.request("save")
        assert [path.read_bytes() for path in state.glob("*.aside-*")] == [
            text.encode("latin-1")
        ] * 2

    @pytest.mark.parametrize(
        "misfit",
        [
            '["holding", 703, "ffff"]',
            '["holding", 9000, "0001"]',
            '["holding", -1, "0001"]',
            '["holding", 703, "zz"]',
            '["holding", "x", 1]',
            '["history", "unknown", 1]',
            '["history", "total_trips", -1]',
            '["history", [], null]',
            '["parameter", 1, 1]',
        ],
    )
    def test_what_no_longer_fits_is_set_aside_and_the_rest_is_kept(
        self, boot, state, stored, misfit
    ):
        stored(text := sealed("mccsim state 1", misfit, *self.RECORDS))
        for warnings in (1, 0):
            relay = Relay(boot())
            assert len(relay.bench.request("info")["warnings"]) == warnings
            assert [relay.word(n) for n in (m.CURVE, m.STARTS, 40704)] == [9, 12, 15]
        assert (state / f"{FILE}.aside-1").read_text() == text

    def test_another_benchs_files_are_left_alone(self, boot, state, stored):
        stored(self.GOOD)
        bench = boot("mm200@2")
        Master(bench.ask, 2).write(m.CURVE, 5)
        bench.request("save")
        assert (state / FILE).read_text() == self.GOOD


def test_any_name_gives_a_file_of_its_own_inside_the_folder():
    names = ["pump", "Pump", "../pump", "pump 1", "pump/1", "насос", "泵", "con", "a" * 64, "p:*?"]
    files = [file_name(name, "map") for name in names]
    assert len({file.lower() for file in files}) == len(names)
    assert all(set(file) <= set("abcdefghijklmnopqrstuvwxyz0123456789+-_.") for file in files)
    assert files[:2] == ["map+pump.state", "map+pump+871a51ca468d.state"]


def test_a_save_of_many_units_feeds_the_watchdog_between_their_files(boot, state):
    bench = boot("mcd3000@1-3")
    files_at_each_feed = []
    bench.loop._platform.keep_alive = lambda: files_at_each_feed.append(len(os.listdir(state)))
    for unit in (1, 2, 3):
        bench.set("par8", 25, unit)
    bench.request("save")
    assert files_at_each_feed == [1, 2, 3]
