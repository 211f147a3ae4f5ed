"""`mccsim run` and `ctl` as processes: links, signals, several buses and the examples."""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import termios
import threading
import time
from pathlib import Path

import psutil
import pytest
import serial

from mccsim.serving.runtimes import micropython
from mccsim.system.network import parse_address
from tests.support import mcd_vectors as v
from tests.support.frames import ACK, NAK, parameter, rtu, value
from tests.support.served import MCCSIM, PATIENCE, Served, command, wait_for
from tests.support.wire import Q, R

EXAMPLES = Path(__file__).parents[2] / "examples"
PATIENT = ("--frame-timeout-ms", 10000)
STARTER = ("--device", "mcd3000@1")


def exchange(port, request, length):
    port.write(request)
    return port.read(length)


def refusal(*arguments):
    result = subprocess.run(
        [*MCCSIM, "run", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    return result.stderr


def processes_that_mention(text):
    lines = (" ".join(each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"]))
    return [line for line in lines if text in line]


def test_the_example_bench_serves_both_buses_and_stops_cleanly(runtime, tmp_path):
    examples = shutil.copytree(EXAMPLES, tmp_path / "examples")
    bench = examples / "pump_station.toml"
    bench.write_text(bench.read_text().replace(":5021", ":0").replace(":5022", ":0"))
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with Served(bench, "--runtime", runtime, env=os.environ | {"TMPDIR": str(scratch)}) as served:
        for _ in range(2):  # masters come and go
            with serial.serial_for_url(served.places["starters"], timeout=PATIENCE) as port:
                assert exchange(port, v.ADDRESSES[3], 1) == ACK
        with serial.serial_for_url(served.places["modbus"], timeout=PATIENCE) as port:
            assert exchange(port, rtu("1E 04 0000 0001"), 7) == rtu("1E 04 02 0900")
        assert served.ctl("get", "pump-2", "par1") == "180"
        assert served.ctl("get", "meter", "serial_number") == "SN-0042"
        assert served.ctl("get", 20, "load") == "0.8"
        assert "fan\t20\tmodbus" in served.ctl("list")
    assert served.process.returncode == 0
    assert list(scratch.iterdir()) == []


def test_a_master_follows_a_change_of_rate(runtime, tmp_path):
    with (
        Served(*STARTER, "--runtime", runtime, "--link", tmp_path / "bus") as served,
        serial.Serial(str(tmp_path / "bus"), timeout=PATIENCE) as port,
    ):
        for request in (v.ADDRESSES[1], v.UPLOAD, parameter(22)):
            assert exchange(port, request, 1) == ACK
        assert exchange(port, value(5), 8) == value(5)
        port.write(NAK)
        served.until("bus1", "baud", "19200")
        port.timeout = 1
        wait_for(lambda: exchange(port, v.ADDRESSES[1], 1) == ACK)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_quietly_and_removes_the_link(tmp_path, number):
    with Served(*STARTER, "--link", tmp_path / "bus") as served:
        served.process.send_signal(number)
        assert served.process.wait(PATIENCE) == 0
        assert served.process.stderr.read() == ""
    assert list(tmp_path.iterdir()) == []


def test_after_a_kill_no_child_lives_on_and_the_link_can_be_used_again(tmp_path):
    micropython.command()
    arguments = (*STARTER, "--link", tmp_path / "bus", "--runtime", "micropython")
    with Served(*arguments, env=os.environ | {"TMPDIR": str(tmp_path)}) as served:
        assert processes_that_mention(f"{tmp_path}/mccsim-")
        served.process.kill()
    wait_for(lambda: not processes_that_mention(f"{tmp_path}/mccsim-"))
    with (
        Served(*STARTER, "--link", tmp_path / "other"),  # most likely on the same terminal
        Served(*arguments),
        serial.Serial(str(tmp_path / "bus"), timeout=PATIENCE) as port,
    ):
        assert exchange(port, v.ADDRESSES[1], 1) == ACK


def test_it_takes_over_nothing_that_is_in_use(tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "shortcut").symlink_to("elsewhere")
    with Served(*STARTER, "--link", tmp_path / "bus") as served:
        (tmp_path / "bus").chmod(0o666)
        for name in ("notes", "shortcut", "bus"):
            assert "exists" in refusal(*STARTER, "--link", tmp_path / name)
        assert "--control" in refusal(*STARTER, "--control", served.places["control"])
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_master_that_never_reads_does_not_stall_it(tmp_path, field_map):
    with (
        Served("--device", field_map, "--link", tmp_path / "bus", *PATIENT) as served,
        serial.Serial(str(tmp_path / "bus"), timeout=PATIENCE) as port,
    ):
        port.write(rtu("01 03 0000 007D") * 2000)
        served.until("bus1", "frames", "2000")
        port.reset_input_buffer()
        assert exchange(port, Q, 7) == R


def test_a_reply_that_one_master_left_is_not_there_for_the_next(tmp_path, field_map):
    def open_without_flushing():  # as mbpoll does
        return open(os.open(tmp_path / "bus", os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0)

    def is_empty():
        time.sleep(0.05)  # nothing is discarded while the port is open
        with open_without_flushing() as port:
            return not select.select([port], [], [], 0)[0]

    with Served("--device", field_map, "--link", tmp_path / "bus"):
        with open_without_flushing() as staying:
            with open_without_flushing() as leaving:
                leaving.write(Q + Q)
            assert staying.read(7) == R
            assert select.select([staying], [], [], PATIENCE)[0]
        wait_for(is_empty)


def test_ctl_sets_a_maps_values_in_their_units(write_map):
    path = write_map("reference,name,type,words,scale,max\n40001,level,i32,2000,0.1,50")
    with Served("--device", path) as served:
        served.ctl("set", 1, "level", -0.16)
        assert served.ctl("get", 1, "level").split() == ["-0.2"] * 1000
        assert served.ctl("get", 1, "holding:1999") == "65534"
        refused = command("ctl", "--control", served.places["control"], "set", 1, "level", 51)
        assert "51 is outside" in refused[2]


def test_on_a_serial_port_it_sets_the_rate_and_notices_an_unplugging(field_map):
    ours, theirs = os.openpty()
    with Served("--device", field_map, "--port", os.ttyname(theirs), "--baud", 4800) as served:
        assert termios.tcgetattr(theirs)[4] == termios.B4800
        os.write(ours, Q)
        assert select.select([ours], [], [], PATIENCE)[0]
        assert os.read(ours, 99) == R
        os.close(ours)
        os.close(theirs)
        assert served.process.wait(PATIENCE) == 1
        assert "plugged in" in served.process.stderr.read()


def test_a_serial_port_can_be_a_url(field_map):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with Served("--device", field_map, "--port", url), server.accept()[0] as master:
            master.sendall(Q)
            assert master.recv(7, socket.MSG_WAITALL) == R


def test_clients_share_the_control_address_and_a_web_page_cannot():
    with Served(*STARTER) as served:
        place = parse_address(served.places["control"])
        assert place[0] == "127.0.0.1"
        order = json.dumps({"op": "set", "unit": 1, "signal": "load", "value": 3}).encode()
        with socket.create_connection(place), socket.create_connection(place) as browser:
            browser.sendall(b"POST / HTTP/1.1\r\n\r\n" + order + b"\n")
            assert b"error" in browser.recv(999)
            assert served.ctl("get", 1, "load") == "0.8"


def test_ctl_reaches_a_console_on_a_serial_port():
    """A pty stands in for the board's USB port, with an old reply still in it."""
    ours, theirs = os.openpty()
    with (
        Served(*STARTER) as served,
        socket.create_connection(parse_address(served.places["control"])) as hub,
    ):

        def relay():
            request = b""
            while b"load" not in request:  # a greeting comes first
                request = b""
                while not request.strip() or not request.endswith(b"\n"):
                    request += os.read(ours, 999)
                hub.sendall(request)
                noise = b'boot noise\r\n{"error": "?"}\r\n{"id": 0, "value": 9}\r\n'
                os.write(ours, noise + hub.recv(999))

        threading.Thread(target=relay, daemon=True).start()
        assert command("ctl", "--control", os.ttyname(theirs), "get", 1, "load") == (0, "0.8\n", "")
    os.close(ours)
    os.close(theirs)


def test_ctl_mistakes(tmp_path):
    with Served(*STARTER, "--device", "mcd3000@2,name=pump") as served:
        for words, cure in (
            (("get", "pmup", "load"), "did you mean 'pump'?"),
            (("get", 1, "laod"), "did you mean 'load'?"),
            (("set", 1, "load", "heavy"), "a number from 0 to 20"),
            (("advance", "soon"), "a number from 0 to"),
        ):
            status, output, errors = command("ctl", "--control", served.places["control"], *words)
            assert (status, output) == (2, "")
            assert cure in errors
    for place in (served.places["control"], tmp_path / "absent"):
        assert "cannot connect" in command("ctl", "--control", place, "info")[2]


def test_it_runs_without_the_modules_that_windows_lacks(field_map):
    script = """
import os, select, sys
import serial  # it has a Windows form of its own
for name in ("fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"):
    sys.modules[name] = None
del os.openpty, os.fork, select.poll
import mccsim.serving.runtimes.micropython, mccsim.serving.runtimes.rp2040
from mccsim.cli import main
sys.exit(main())
"""
    with (
        Served("--device", field_map, command=[sys.executable, "-c", script]) as served,
        serial.serial_for_url(served.places["bus1"], timeout=PATIENCE) as port,
    ):
        assert exchange(port, Q, 7) == R


def test_the_demo_tells_its_story():
    story = subprocess.check_output([sys.executable, EXAMPLES / "soft_starter.py"], text=True)
    moments = ["running", "200 A", "trip code 2", "restart delay"]
    assert sorted(moments, key=story.index) == moments
    assert story.splitlines()[-1].split()[0] == "ready"
