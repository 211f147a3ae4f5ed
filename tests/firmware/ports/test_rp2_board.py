"""Life on a board, on the emulated RP2040 and in emulated time."""

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.boards.building.files import assemble
from mccsim.boards.emulator.filesystem import with_files
from mccsim.boards.emulator.rig import MS, SECOND, Rig
from mccsim.config.plan import Plan
from mccsim.errors import MccsimError
from tests.support import mcd_vectors as v
from tests.support.frames import ACK, address, rtu
from tests.support.wire import LONGEST, Q, R

LED = 25
# In front of main.py: two loads that break the firmware.
SABOTAGE = """
import time
from mccfw.devices.mcd.starter import McdStarter
def step(self, ms, intact=McdStarter.step):
    if self.motor.load == 13:
        time.sleep(1000)
    return 1 // (self.motor.load != 14) and intact(self, ms)
McdStarter.step = step
"""


def lamp(rig, seconds, every_ms=25):
    """What the LED does, as a string of 0 and 1."""
    levels = ""
    for _ in range(round(1000 * seconds / every_ms)):
        rig.wait(every_ms * MS)
        levels += str(int(rig.pin_is_high(LED)))
    return levels


def until_ready(rig):
    rig.printed = b""
    rig.run_until(lambda: b'"ready"' in rig.printed)


class TestFailures:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def _boot(cls, rig, field_map):
        rig.boot(resolve([bus(field_map, baud=1200), bus("mcd3000,name=pump")]))
        main = assemble(Plan(rig.buses), rig.board)["main.py"]
        rig.flash = with_files(rig.flash, {"main.py": rig.script(SABOTAGE).encode() + main})

    def test_the_watchdog_restarts_a_hung_loop_and_the_reason_outlasts_the_power(self, rig):
        rig.reboot()
        rig.request("set", unit="pump", signal="load", value=13)
        hung_at = rig.now
        until_ready(rig)
        assert 8 * SECOND < rig.now - hung_at < 11 * SECOND
        assert rig.exchange(Q)[1].data == R
        rig.reboot(flash=rig.power_off())
        assert rig.request("info")["restarts"] == [
            "the watchdog found the main loop hung while stepping the plant"
        ]

    def test_an_exception_in_mid_reply_leaves_the_driver_off_and_is_recorded(self, rig):
        rig.reboot()
        rig.run(rig.send(0, rtu("01 03 0000 007D")) + 100 * MS)
        assert rig.driver_is_on(0)
        rig.request("set", unit="pump", signal="load", value=14)
        rig.wait(400 * MS)
        assert not rig.driver_is_on(0)
        until_ready(rig)
        (reason,) = rig.request("info")["restarts"]
        assert reason == "ZeroDivisionError: divide by zero (in step of main.py)"

    def test_after_ctrl_c_the_watchdog_lets_an_upload_finish_and_a_reset_is_no_hang(self, rig):
        rig.reboot()
        rig.interrupt()
        rig.execute("kept = 7")
        rig.wait(60 * SECOND)
        assert rig.execute("print(kept)") == "7"
        rig.type(b"import machine; machine.reset()\x04")
        until_ready(rig)
        assert "restarts" not in rig.request("info")

    def test_a_bad_configuration_blinks_and_explains_itself(self, rig):
        rig.power_on(with_files(rig.flash, {"mccfw/bench/bench.json": b"?"}))
        rig.run_until(lambda: b'"failed"' in rig.printed)
        assert lamp(rig, 3.7).count("01") in (6, 7)  # three flashes in 1.8 s
        with pytest.raises(MccsimError, match="cannot start: ValueError: syntax error in JSON"):
            rig.request("info")
        assert (rig.driver_is_on(0), rig.driver_is_on(1)) == (False, False)
        rig.interrupt()


class TestThePanel:
    @pytest.fixture(scope="class")
    @classmethod
    def rig(cls):
        with Rig("pico-panel") as rig:
            for pin in (10, 11, 12, 13, 15):
                rig.set_pin(pin, 3.3)
            rig.set_pin(26, 1.65)
            rig.boot(resolve([bus("mcd3000@5,name=pump", "mcd3000@2,name=fan")]))
            yield rig

    def get(self, rig, signal):
        return rig.request("get", unit="pump", signal=signal)

    def test_the_led_winks_at_rest_and_flickers_with_traffic(self, rig):
        assert lamp(rig, 4.4).count("01") == 2
        for number in range(50):
            rig.send(0, address(5), rig.now + number * 20 * MS)
        assert lamp(rig, 1).count("01") >= 7

    def test_the_knob_sets_the_load_only_when_it_moves(self, rig):
        assert self.get(rig, "load") == 1
        rig.request("set", unit="pump", signal="load", value=0.5)
        for volts, expected in ((1.68, 0.5), (1.32, 0.8)):
            rig.set_pin(26, volts)
            rig.wait(200 * MS)
            assert self.get(rig, "load") == pytest.approx(expected)

    def test_the_button_trips_the_motor_and_the_led_shows_it(self, rig):
        assert [rig.exchange(request)[1].data for request in (address(5), v.START)] == [ACK] * 2
        rig.request("advance", seconds=20)
        for volts in (0, 3.3):
            rig.set_pin(15, volts)
            rig.wait(200 * MS)
        rig.wait(SECOND)
        assert (self.get(rig, "state"), self.get(rig, "stall")) == ("tripped", False)
        assert set(lamp(rig, 2.2)) == {"1"}

    def test_the_switches_move_the_whole_bus_or_are_refused(self, rig):
        for pin in (10, 13):
            rig.set_pin(pin, 0)
        rig.reboot()
        assert [unit["address"] for unit in rig.request("list")] == [9, 6]
        assert rig.exchange(address(6))[1].data == ACK
        rig.set_pin(13, 3.3)
        with pytest.raises(MccsimError, match="switches say 1; set them from 4 to 99"):
            rig.reboot()


def test_two_buses_with_an_active_low_driver_and_an_automatic_one(tmp_path, field_map):
    board = tmp_path / "mine.toml"
    board.write_text(
        'chip = "rp2040"\n[[port]]\ntx = 21\nrx = 3\nenable = 9\nenable_level = "low"\n'
        '[[port]]\ntx = 8\nrx = 27\nenable = "auto"\n'
    )
    with Rig(str(board)) as rig:
        rig.boot(resolve([bus(field_map), bus(field_map)]))
        assert rig.pin_is_high(9)
        rig.transmissions = []
        rig.request("reset")
        rig.send(0, LONGEST)
        rig.send(1, Q)
        rig.wait(300 * MS)
        assert [(sent.bus, sent.data, sent.errors) for sent in rig.transmissions] == [
            (1, R, 0),
            (0, rtu("01 10 0000 007B"), 0),
        ]
        rig.interrupt()
        assert rig.pin_is_high(9)
