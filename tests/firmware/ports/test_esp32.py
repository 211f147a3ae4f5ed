"""The ESP32 port, as it is built, under MicroPython's unix port with a pretend `machine`."""

import json
import socket
from contextlib import ExitStack

import pytest

from tests.support import mcd_vectors as v
from tests.support.esp32 import Esp32, build_into
from tests.support.frames import ACK, NAK, parameter, rtu, value
from tests.support.served import PATIENCE, ROOT
from tests.support.wire import CASES, LONGEST, PROBE, RESTORE, WRITE, WRITE_TWO, Q, R

ENABLE = 4  # on the DevKit
CHARACTER = 11e6 / 19200
T35 = 3.5 * CHARACTER
SPOIL_A_REPLY = "setattr(machine.uarts[1], 'cut_in', OSError())"


@pytest.fixture
def build(tmp_path, field_map):
    def build(*words, board="esp32-devkit"):
        words = words if "--device" in words else ("--device", field_map, *words)
        return build_into(tmp_path, *words, board=board)

    return build


@pytest.fixture
def power_on():
    with ExitStack() as stack:
        yield lambda *words, **keys: stack.enter_context(Esp32(*words, **keys))


@pytest.fixture
def chip(build, power_on):
    return power_on(build())


def driver(chip, pin=ENABLE):
    return [(time, level) for time, which, level in chip.noted("pin") if which == pin]


@pytest.mark.parametrize("baud", [19200, 115200])
def test_trouble_on_the_wire(build, power_on, baud):
    chip = power_on(build("--baud", baud))
    for name, case in CASES.items():
        assert chip.heard(*case.script) == case.replies, name
        assert chip.heard(PROBE, 30, RESTORE) == case.probe_reply + RESTORE, name
    assert chip.request("get", unit="bus1", signal="internal_errors") == 0


def test_the_reply_waits_for_t35_and_the_driver_for_its_last_bit(chip):
    assert driver(chip) == [(0, False)]
    chip.log = []
    ended_at = chip.send(Q)
    chip.run(30_000)
    ((_, start, end, _),) = chip.noted("sent")
    (on_at, on), (off_at, off) = driver(chip)
    assert (on, off, chip.sent()) == (True, False, R)
    assert ended_at + T35 <= on_at <= start <= ended_at + T35 + CHARACTER / 2
    assert end <= off_at < end + CHARACTER / 11
    assert chip.heard(WRITE, (2 * T35 + 9.1 * CHARACTER) / 1000, RESTORE) == WRITE + RESTORE


@pytest.mark.parametrize(("name", "board"), [("ESP32", "esp32-devkit"), ("ESP32C3", "esp32-c3")])
@pytest.mark.parametrize("baud", [2400, 4800, 9600, 19200, 115200])
def test_a_reply_begins_within_a_millisecond_after_t35(build, power_on, name, board, baud):
    chip = power_on(build("--baud", baud, board=board), chip=name)
    t35 = 1750 if baud > 19200 else 3.5 * 11e6 / baud
    for request in (Q, WRITE_TWO, rtu("01 08 0000" + "5A" * 114), Q):  # the third fills the FIFO
        assert t35 <= chip.delay_of_reply(request, within=600_000) <= t35 + 1000
    for _ in range(20):  # each at another moment of FreeRTOS's tick
        assert t35 <= chip.delay_of_reply(Q, within=70_300) <= t35 + 1000


def test_two_buses_that_are_never_idle_leave_the_main_loop_its_turns(tmp_path, power_on, field_map):
    bench = field_map.with_name("two.toml")
    device = '[[bus.device]]\nkind = "field.csv"\nname = "{}"\n'
    bench.write_text("".join("[[bus]]\n" + device.format(name) for name in "ab"))
    chip = power_on(build_into(tmp_path, bench, board=ROOT / "tools" / "esp32_qemu.toml"))
    request = rtu("01 03 0000 007D")
    for uart in (1, 2):
        chip.eval(f"setattr(machine.uarts[{uart}], 'next_request', {request.hex()!r})")
        chip.send(request, uart=uart)
    chip.run(100_000)
    chip.log, fed = [], chip.eval("machine.WDT.feeds")
    chip.run(6e6)
    replies = len(chip.noted("sent"))
    assert replies >= 39  # each takes 146 ms on the wire
    assert chip.eval("machine.WDT.feeds") - fed >= replies // 2 - 1


def test_a_long_reply_delay_is_kept_and_the_console_is_served_meanwhile(build, power_on, field_map):
    bench = field_map.with_name("slow.toml")
    bench.write_text('[[bus]]\nreply_delay_ms = 203\n[[bus.device]]\nkind = "field.csv"\n')
    chip = power_on(build_into(build(), bench))
    assert 203_000 <= chip.delay_of_reply(Q, within=300_000) <= 204_000
    chip.log = []
    chip.send(Q)
    assert (chip.request("list")[0]["address"], chip.sent()) == (1, b"")


def test_a_read_does_not_wait_for_more_than_has_come_as_it_would_from_127_on(build, power_on):
    chip = power_on(build("--baud", 1200), release=(1, 27, 0))
    for _ in range(3):
        assert chip.delay_of_reply(Q, within=103_000) <= 3.5 * 11e6 / 1200 + 2000


def test_more_replies_than_the_255_timer_starts_that_stop_the_clock(build, power_on):
    chip = power_on(build("--baud", 115200), release=(1, 26, 0))
    for number in range(300):
        chip.send(Q, chip.now + 5000 * number)
    chip.run(300 * 5000 + 10_000)
    assert chip.sent() == 300 * R


def test_a_255_byte_frame_comes_in_three_interrupts_even_on_a_slow_line(build, power_on):
    chip = power_on(build("--baud", 1200))
    assert chip.heard(LONGEST) == rtu("01 10 0000 007B")
    assert [count for _, count in chip.noted("interrupt")] == [120, 120, 15]


def test_a_collection_makes_a_reply_late_but_never_stale_or_cut(chip):
    chip.log = []
    chip.send(LONGEST)
    chip.eval("world.stall(200_000)")
    chip.run(20_000)
    assert chip.sent() == rtu("01 10 0000 007B")
    ended_at = chip.send(Q)
    chip.run(ended_at + 2 * CHARACTER - chip.now)
    chip.log = []
    chip.send(rtu("02 03 0000 0001"), chip.now + 10_000)
    chip.eval("world.stall(50_000)")
    chip.run(20_000)
    assert chip.sent() == b""


def test_handlers_keep_out_while_the_main_loop_holds_them_off(chip):
    chip.log = []
    chip.send(Q)
    compat = "sys.modules['mccfw.compat']"
    chip.eval(f"{compat}.disable_irq(), world.idle(30_000)")
    assert chip.sent() == b""
    chip.eval(f"{compat}.enable_irq(False), world.idle(100)")  # before the main loop's next turn
    assert chip.sent() == R


def test_handlers_keep_out_while_the_stack_is_deep(chip):
    chip.log = []
    chip.send(Q)
    chip.eval("setattr(world, 'stack', 12_000), world.idle(30_000)")
    assert chip.sent() == b""
    chip.eval("setattr(world, 'stack', 2000), world.idle(100)")
    assert chip.sent() == R


def test_its_own_echo(build, power_on):
    chip = power_on(build("--echo"))
    chip.eval("setattr(machine.uarts[1], 'echo', True)")
    assert chip.heard(WRITE, 20, WRITE) == WRITE * 2
    assert chip.request("get", unit="bus1", signal="frames") == 2


@pytest.mark.parametrize("wrap_us", [1 << 30, 1000 << 30, 3000 << 30], ids=["us", "ms", "37 days"])
def test_the_ticks_wrap_in_mid_frame_and_before_the_reply(build, power_on, wrap_us):
    for end_before_wrap in (-8000, 1500):
        chip = power_on(build(), uptime_us=wrap_us - 100_000)
        chip.send(WRITE_TWO[:6], wrap_us - 25_000)
        ended_at = chip.send(WRITE_TWO[6:], round(wrap_us - end_before_wrap - 7 * CHARACTER))
        chip.run(200_000)
        assert chip.sent() == rtu("01 10 0004 0002")
        assert T35 <= chip.noted("sent")[0][1] - ended_at < T35 + 1.1 * CHARACTER
        assert driver(chip)[-1][1] is False


def test_mcd_and_a_change_of_rate(build, power_on):
    chip = power_on(build("--device", "mcd3000"))
    assert chip.heard(v.ADDRESSES[1], 20, v.STATUS) == ACK + v.READY
    steps = v.UPLOAD, 20, parameter(22), 20, value(5), 30, NAK
    assert chip.heard(*steps) == ACK + ACK + value(5)
    assert chip.eval("machine.uarts[1].baudrate") == 19200
    chip.request("reset")
    assert chip.heard(v.ADDRESSES[1], 20, v.STATUS) == ACK + v.READY
    assert chip.eval("machine.uarts[1].baudrate") == 9600


def test_late_and_split_replies(chip):
    chip.request("fault", unit=1, kind="delay", value=100, count=1)
    asked_at = chip.now
    assert chip.heard(Q) == R
    assert 100_000 < chip.noted("sent")[0][1] - asked_at < 120_000
    chip.request("fault", unit=1, kind="gap", value=50, count=1)
    assert chip.heard(Q) == R
    first, second = chip.noted("sent")
    assert 50_000 <= second[1] - first[2] < 60_000


def test_an_error_in_mid_reply_leaves_the_driver_off_and_is_counted(chip):
    chip.eval(SPOIL_A_REPLY)
    chip.heard(Q)
    assert [level for _, level in driver(chip)] == [True, False]
    assert chip.request("get", unit="bus1", signal="internal_errors") == 1
    assert chip.heard(Q) == R


def test_ctrl_c_leaves_the_driver_off_and_the_watchdog_asleep(chip):
    chip.run(20_000_000)
    assert 7_900_000 < chip.eval("machine.WDT.deadline") - chip.now <= 8_000_000
    assert chip.heard(Q) == R
    chip.type(b"\x03")
    assert (len(chip.noted("prompt")), driver(chip)[-1][1]) == (1, False)
    assert not chip.eval("machine.uarts[1].has_task")  # after a soft reset, it would crash the chip
    assert chip.heard(Q) == b""
    assert chip.eval("machine.WDT.deadline") - chip.now > 86_400e6


def test_a_restart_by_the_watchdog_is_recorded(build, power_on):
    power_on(build(), reset_cause=3)
    assert power_on(build()).request("info")["restarts"] == [
        "the watchdog found the main loop hung"
    ]


def test_a_board_with_everything_built_in(build, power_on):
    chip = power_on(build(board="lilygo-t-can485"))
    assert [driver(chip, pin) for pin in (16, 17, 19)] == [[(0, True)]] * 3
    assert chip.heard(Q) == R
    assert [lit for _, _, lit in chip.noted("pixel")] == [True, False]


def test_modbus_tcp_over_wifi_which_comes_and_goes(build, power_on, monkeypatch):
    monkeypatch.setenv("MCCSIM_WIFI_SSID", "Werkstatt")
    monkeypatch.setenv("MCCSIM_WIFI_PASSWORD", 'pä"ss wörd')
    folder = build("--modbus-tcp", "0.0.0.0:502")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    bench = folder / "mccfw" / "bench" / "bench.json"  # a test stays on loopback
    bench.write_text(bench.read_text().replace('["0.0.0.0",502]', json.dumps(address)))
    chip = power_on(folder)
    chip.run(1e6)
    assert chip.noted("join") == [(0, "Werkstatt", 'pä"ss wörd')]
    assert chip.request("info")["address"] == "192.0.2.7"
    with socket.create_connection(address, PATIENCE) as master:
        master.sendall(bytes.fromhex("0007 0000 0006") + PROBE[:-2])
        chip.run(1e6)
        assert master.recv(100) == bytes.fromhex("0007 0000 0005 01 03 02 0005")
    chip.eval("setattr(network, 'in_range', False)")
    chip.run(25e6)
    assert chip.heard(Q) == R
    info = chip.request("info")
    assert (info["address"], "cannot be joined" in info["warnings"][0]) == (None, True)
    assert b"ss w" not in chip.printed
    chip.eval("setattr(network, 'in_range', True)")
    chip.run(21e6)
    assert chip.request("info")["address"] == "192.0.2.7"
