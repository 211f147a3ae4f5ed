"""MControl, by the offsets and bits of its interface manual."""

import struct
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mccfw.devices.mcontrol.clock import Clock
from tests.support import profibus as dp
from tests.support.frames import hex_
from tests.support.profibus import FULL_PROFILE, MCONTROL, Master

AUTO, RESET, CW, STOP, CCW = 0x20, 0x40, 0x04, 0x02, 0x01
ALARM, TRIP_NEW, TRIP_ACKNOWLEDGED = 1, 2, 4


class Plc(Master):
    size = 2
    last = b""

    def order(self, first, second=0, seconds=0):
        self.last = bytes((first, second)).ljust(self.size, b"\0")
        self.exchange(self.last)
        return self.after(seconds)

    def after(self, seconds=0):
        self.bench.advance(seconds)
        return self.exchange(self.last or bytes(self.size))

    def set(self, signal, value):
        self.bench.set(signal, value, 99)
        return self.after()

    def get(self, signal):
        return self.bench.get(signal, 99)


@pytest.fixture
def short(virtual):
    def connect(keys="", **options):
        return Plc(virtual(f"mcontrol{keys}"), 99).connect(MCONTROL, "13 21", **options)

    return connect


@pytest.fixture
def full(virtual):
    def connect(keys="", **settings):
        plc = Plc(virtual(f"mcontrol{keys}", **settings), 99)
        plc.size = 13
        return plc.connect(MCONTROL, FULL_PROFILE)

    return connect


def at(image, offset, code):
    values = struct.unpack_from(">" + code, image, offset)
    return values if len(values) > 1 else values[0]


@pytest.mark.parametrize(
    ("configuration", "inputs", "outputs"),
    [("13 21", 4, 2), ("13 23", 4, 4), ("13 2C", 4, 13), ("5F" * 7 + "59 2C", 244, 13)],
)
def test_the_four_profiles(virtual, configuration, inputs, outputs):
    master = Master(virtual("mcontrol"), 99).connect(MCONTROL, configuration)
    assert len(master.exchange(bytes(outputs))) == inputs


def test_format_0_through_a_start_a_trip_and_a_reset(short):
    plc = short(",gpi=0x15")
    assert plc.order(CW) == hex_("02 45 0000")
    assert plc.order(AUTO | CW) == hex_("24 45 0258")
    assert plc.after(10) == hex_("24 45 0050")
    assert plc.set("thermal", 95) == hex_("AC 45 0050")
    plc.set("overload", True)
    assert plc.after(20) == hex_("FA 05 0000")
    assert plc.order(AUTO | CW | RESET)[0] & 0x40
    plc.order(AUTO | CW)
    assert plc.after(3600) == hex_("62 15 0000")
    assert plc.order(AUTO | CW | RESET) == hex_("22 45 0000")  # and it does not restart
    plc.order(AUTO)
    assert plc.order(AUTO | CW)[0] == 0x24
    assert plc.order(AUTO | CW | STOP)[0] == 0x22


@pytest.mark.parametrize(
    ("kind", "code", "steps"),
    [  # Each step: the control bits, then format 0's three bits and format 2's lowest byte.
        ("nr_dol", 0, [(CCW, 2, 0x81), (CW, 4, 0x82), (0, 4, 0x82), (STOP, 2, 0x81)]),
        ("nr_dol_rcu", 3, [(CW, 4, 0x82), (STOP, 2, 0x81)]),
        ("rev_dol", 0, [(CW | CCW, 2, 0x81), (CW, 4, 0x86), (CCW, 1, 0x8A), (7, 2, 0x81)]),
        ("rev_dol_rcu", 3, [(CCW, 1, 0x8A)]),
        ("no_starter", 7, [(CW, 4, 0x86), (CCW, 1, 0x8A), (STOP, 2, 0x81)]),
        ("star_delta", 1, [(CW, 4, 0xC2), (CW, 4, 0xC2), (CW, 4, 0x82)]),
        ("soft_starter", 2, [(CW, 4, 0xC2), *[(CW, 4, None)] * 2, (STOP, 4, 0xA2), (0, 2, 0x81)]),
        ("actuator", 4, [(CCW, 2, 0xA1), (CW, 4, 0x8A), (STOP, 2, 0x81), (CCW, 2, 0xA1)]),
        ("transparent", 0, [(1, 1, 0x84), (5, 5, 0x94), (3, 1, 0x84), (2, 2, 0x88), (0, 0, 0x80)]),
        ("transparent_with_control", 0, [(7, 1, 0x84), (6, 0, 0x80)]),
        ("transparent_without_control", 0, [(0, 0, 0x84), (STOP, 0, 0x84)]),
        ("feeder", 6, [(0, 4, 0x02), (STOP, 4, 0x02)]),
        ("c_feeder", 6, [(CW, 4, 0x82), (STOP, 2, 0x81)]),
        ("c_feeder_rcu", 6, [(CW, 4, 0x82)]),
    ],
)
def test_each_starter_type(short, full, kind, code, steps):
    brief, whole = short(f",starter_type={kind}"), full(f",starter_type={kind}")
    for bits, three_bits, state in steps:
        assert brief.order(AUTO | bits, seconds=1.8)[0] & 7 == three_bits
        status = at(whole.order(AUTO | bits, seconds=1.8), 8, "L")
        assert status >> 13 & 7 == code
        assert state in (None, status & 0xFF)


@pytest.mark.parametrize(
    ("kind", "starting", "running"),
    [
        ("star_delta", 200, 80),
        ("soft_starter", 350, 80),
        ("c_feeder", 80, 80),
        ("no_starter", 0, 0),
    ],
)
def test_each_draws_its_own_starting_current(short, kind, starting, running):
    plc = short(f",starter_type={kind}")
    assert [at(plc.order(AUTO | CW), 2, "H"), at(plc.after(60), 2, "H")] == [starting, running]


def test_an_actuator_stops_at_its_end_switch(full):
    plc = full(",starter_type=actuator,travel_time=20")
    plc.order(AUTO | CW, seconds=5)
    assert plc.get("opening") == pytest.approx(25)
    assert [plc.after(14.9)[11], plc.after(0.2)[11]] == [0x8A, 0xC1]
    plc.order(AUTO)
    assert (plc.order(AUTO | CW)[11], plc.get("starts")) == (0xC1, 1)


def test_a_feeder_follows_its_main_switch_and_may_carry_little(short):
    plc = short(",starter_type=feeder,load=0.05")
    assert plc.after(60) == hex_("04 40 0005")
    assert plc.set("position", "off") == hex_("82 00 0000")


def test_in_the_test_position_contactors_work_without_current(short):
    assert short(",position=test").order(AUTO | CW, seconds=60) == hex_("24 20 0000")


def test_format_2_of_a_running_motor(full):
    plc = full(",flc=50,gpi=0xA005,gpai=665,imbalance=10")
    image = plc.order(AUTO | CW, seconds=7300)
    assert at(image, 0, "LL") == (0, 0x38780000)  # no trip ahead, and no PT100 or analogue card
    assert at(image, 8, "L") == 0x40020082
    assert at(image, 12, "3f3H") == pytest.approx((44, 40, 36, 88, 80, 72))
    assert at(image, 30, "6f") == pytest.approx((0, 400, 400, 400, 0.85, 50))
    apparent, active, reactive = at(image, 54, "3f")
    assert apparent == pytest.approx(3**0.5 * 400 * 40 / 100, rel=1e-3)
    assert (active, reactive) == pytest.approx((0.85 * apparent, 0.5268 * apparent), rel=1e-3)
    assert all(25 < degrees < 70 for degrees in at(image, 66, "3f"))
    assert at(image, 78, "5L") == (1, 0, 0, 1, 2)
    assert at(image, 98, "H") == round(plc.get("thermal"))
    assert at(image, 112, "HH") == (0xA005, 665)
    assert 0.5 < at(image, 116, "f") < 3
    assert at(image, 132, "BBh") == (0x87, 0, 54)
    assert at(image, 222, "L") == pytest.approx(active * 7300 / 3600, abs=2)
    assert not any(image[142:222] + image[226:])


@pytest.mark.parametrize(
    ("signal", "value", "offset", "delay"),
    [
        ("thermistor", True, 151, 0),
        ("undercurrent", True, 154, 5),
        ("phase_loss", "l2", 156, 2),
        ("imbalance", 35, 159, 10),
        ("emergency_stop", True, 165, 0),
        ("stall", True, 175, 2),
        ("earth_fault", 20, 176, 0.5),
        ("external_trip", True, 178, 0),
    ],
)
def test_each_event_has_its_entry_and_its_time(full, signal, value, offset, delay):
    plc = full(",clock=2031-12-31T23:59:00")
    plc.order(AUTO | CW, seconds=59.75)
    image = plc.set(signal, value)
    assert image[offset] == image[10] == (ALARM if delay else TRIP_NEW)
    image = plc.after(60)
    assert image[150:214] == bytes(offset - 150) + bytes([TRIP_NEW]) + bytes(213 - offset)
    when = datetime(2031, 12, 31, 23, 59, 59, 750_000) + timedelta(seconds=delay)
    expected = (when.year - 1900, *when.timetuple()[1:6], when.microsecond // 1000)
    assert at(image, 142, "6BH") == expected
    assert (image[132], at(image, 120, "f") > 0) == (0, True)


def test_a_reset_that_comes_too_soon_acknowledges_the_trip(full):
    plc = full(",load=3")
    image = plc.order(AUTO | CW, seconds=5)
    assert not at(image, 4, "L") & 1 << 29
    image = plc.after(at(image, 102, "H"))
    assert (image[150], at(image, 8, "L") >> 21 & 3) == (TRIP_NEW | ALARM, 3)
    image = plc.order(AUTO | RESET)
    assert image[150] == TRIP_ACKNOWLEDGED | ALARM
    plc.after(at(image, 100, "H"))
    assert plc.after()[150] == 0


def test_a_withdrawn_module_has_no_valid_measurement(full):
    plc = full()
    image = plc.set("position", "withdrawn")
    assert (at(image, 0, "LL"), image[211]) == ((0x607C71FC, 0xFD780000), ALARM)
    assert at(image, 8, "L") == 0x02100101
    assert at(plc.set("position", "on"), 90, "L") == 2


def test_the_local_switch_overrides_auto_mode(full):
    plc = full(",hardware_local=on")
    assert plc.order(AUTO | CW)[8:12] == hex_("00 82 00 81")
    assert plc.set("terminal", "start_cw")[11] == 0x82
    assert plc.order(AUTO | STOP)[11] == 0x82
    assert plc.set("hardware_local", False)[8:12] == hex_("40 02 00 81")


@pytest.mark.parametrize(
    ("owner", "bits"), [("restore", 0x80), ("soft_local", 0x01), ("bus_local", 0x02)]
)
def test_who_has_access_after_auto_mode(full, owner, bits):
    plc = full(f",access=remote,access_owner={owner}")
    assert [plc.order(first)[8] for first in (0, AUTO, 0)] == [0x80, 0x40, bits]


@pytest.mark.parametrize(
    ("keys", "button", "first", "obeyed"),
    [
        ("", "panel", 0, True),
        ("", "panel", AUTO, False),
        ("", "terminal", 0, False),
        (",access=soft_local", "terminal", 0, True),
        (",starter_type=nr_dol_rcu", "terminal", 0, True),
        (",starter_type=nr_dol_rcu", "terminal", AUTO, False),
    ],
)
def test_buttons_work_only_for_whoever_has_access(short, keys, button, first, obeyed):
    plc = short(keys)
    plc.order(first)
    assert bool(plc.set(button, "start_cw")[0] & CW) == obeyed


@pytest.mark.parametrize(
    ("action", "outputs", "state", "flagged"),
    [
        ("stop", (AUTO | CW, 0x80), "ready", True),
        ("trip", (AUTO | CW, 0x80), "tripped", True),
        ("none", (AUTO | CW, 0x80), "running", True),
        ("stop", (AUTO | CW, 0), "running", False),
        ("stop", (CW, 0x80), "running", False),
    ],
)
@pytest.mark.parametrize("loss", ["watchdog", "unlock", "wrong ident", "wrong configuration"])
def test_failsafe_needs_both_of_its_bits(short, action, outputs, state, flagged, loss):
    plc = short(f",failsafe={action}", watchdog_ms=200)
    plc.order(AUTO | CW, seconds=10)
    plc.order(*outputs)
    {
        "watchdog": lambda: plc.bench.pause(202),
        "unlock": lambda: plc.set_prm(MCONTROL, status=dp.UNLOCK),
        "wrong ident": lambda: plc.set_prm(0x1234),
        "wrong configuration": lambda: plc.chk_cfg("13"),
    }[loss]()
    assert (plc.get("state"), plc.get("access")) == (state, "bus_local")
    plc.connect(MCONTROL, "13 21")
    assert bool(plc.order(AUTO)[1] & 0x80) == flagged
    assert not plc.order(AUTO | RESET)[1] & 0x80


def test_outputs_follow_in_auto_mode_and_the_persistent_ones_are_stored(full, tmp_path):
    def outputs(plc):
        return [plc.get(name) for name in ("go", "gpo", "ao", "apo")]

    plc = full(state=tmp_path)
    plc.exchange("00 00 11 00 22 02 99 03 E8 00 00 00 00")
    assert outputs(plc) == [0, 0, 0, 0]
    plc.exchange("24 00 11 00 22 02 99 03 E8 00 00 00 00")
    assert outputs(plc) == [0x11, 0x22, 665, 1000]
    plc.bench.advance(7200)
    plc.bench.request("save")
    again = full(state=tmp_path)
    assert outputs(again) == [0, 0x22, 0, 1000]
    assert at(again.after(), 78, "5L") == (1, 0, 0, 1, 2)
    assert at(again.after(), 222, "L") > 900


def test_without_power_it_drops_its_motor(short):
    plc = short()
    plc.order(AUTO | CW)
    plc.bench.request("power", unit=99, value="cycle")
    assert (plc.get("state"), plc.get("failsafe_active")) == ("ready", False)


@given(st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 1)), st.integers(0, 1 << 28))
def test_the_calendar_agrees_with_pythons(when, ms):
    when = when.replace(microsecond=0, tzinfo=UTC)
    by_number, by_text = Clock(int(when.timestamp())), Clock(0)
    by_text.set(f"{when:%Y-%m-%dT%H:%M:%S}")
    later = when + timedelta(milliseconds=ms)
    for clock in (by_number, by_text):
        clock.advance(ms)
        assert clock.now() == (*later.timetuple()[:6], later.microsecond // 1000)


@pytest.mark.parametrize("text", ["2031-02-29T00:00:00", "1999-01-01T00:00:00", "noon", 5])
def test_a_time_that_does_not_exist_is_refused(short, text):
    with pytest.raises(ValueError, match="clock takes a time such as"):
        short().set("clock", text)


def test_a_failsafe_stop_opens_the_third_contactor_too(short):
    plc = short(",starter_type=transparent,failsafe=stop", watchdog_ms=100)
    assert plc.order(AUTO | 0x05, 0x80)[0] & 0x07 == 0x05
    plc.bench.pause(200)
    assert plc.connect(MCONTROL, "13 21").exchange(bytes(2))[0] & 0x07 == 0


def test_a_jammed_actuator_does_not_arrive(short):
    plc = short(",starter_type=actuator,stall=on,travel_time=2")
    plc.order(AUTO | CW, seconds=60)
    assert (plc.get("opening"), plc.get("state")) == (0, "tripped")


def test_a_condition_that_could_not_be_cleared_is_refused(short):
    plc = short()
    plc.order(AUTO)
    with pytest.raises(ValueError, match="access is fieldbus"):
        plc.bench.request("fault", unit=99, kind="access", value="remote")
