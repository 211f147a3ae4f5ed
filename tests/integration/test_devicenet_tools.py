"""DeviceNet from outside: python-can on a served relay, tshark on its capture, and the tools."""

import configparser
import subprocess

import can
import pytest

import mccsim
from mccsim.bench.load import load
from mccsim.errors import UsageError
from mccsim.serving.session import Session
from mccsim.system.network import LOOPBACK
from tests.support import tshark as wireshark
from tests.support.checking import check
from tests.support.served import MCCSIM, PATIENCE, Served, command, wait_for

RELAY = "mm200@5,protocol=devicenet"


def tshark(capture, *words):
    return wireshark.read(capture, "-d", "can.subdissector,devicenet", *words)


def run_a_motor(line):
    relay = mccsim.Mm200DeviceNet(line, 5)
    assert (len(relay.poll()), len(relay.master.get(0xB0, 1, 0x19))) == (38, 211)
    relay.start()
    assert (relay.state, relay.motor_starts) == ("running", 1)
    assert relay.master.set(0x64, 1, 2, bytes(32)) == b""
    relay.disconnect()


def test_python_can_alone_on_the_link(tmp_path):
    with (
        Served("--device", RELAY, "--link", tmp_path / "can") as served,
        can.Bus(str(tmp_path / "can"), "slcan", bitrate=125000, sleep_after_open=0) as bus,
    ):
        served.until(5, "devicenet_state", "online")
        data = bytes.fromhex("01 4b 03 01 03 01")
        bus.send(can.Message(arbitration_id=0x42E, data=data, is_extended_id=False))
        heard = iter(lambda: bus.recv(PATIENCE), None)
        assert next(m for m in heard if m.arbitration_id == 0x42B).data == b"\x01\xcb\x00"


def test_any_adapter_of_python_cans_and_a_new_rate(request):
    port = f"can:virtual:{request.node.name}"
    with (
        mccsim.CanLine(port, timeout=PATIENCE) as line,
        Session(load(None, [RELAY], {"port": port})) as session,
    ):
        session.start("cpython", f"{LOOPBACK}:0", None, None)
        session.serve_in_background()
        assert line.receive()[0] == 0x42F
        run_a_motor(line)
        for words in (("set", 5, "devicenet_baud_rate", 2), ("power", 5, "cycle")):
            assert command("ctl", "--control", session.control, *words)[0] == 0
        mccsim.DeviceNetMaster(line, 5).await_online()


def test_a_capture_as_tshark_and_the_monitor_read_it(tmp_path):
    capture = tmp_path / "devicenet.pcap"
    with Served("--device", RELAY) as served:
        words = ["monitor", "--control", served.places["control"], "--write", capture]
        monitor = subprocess.Popen([*MCCSIM, *words], stdout=subprocess.PIPE, text=True)
        assert monitor.stdout.readline().startswith("listening to devicenet")
        served.ctl("power", 5, "cycle")
        with mccsim.CanLine(served.places["bus1"], timeout=PATIENCE) as line:
            run_a_motor(line)
        next(text for text in monitor.stdout if "release class 03, instance 1: 03" in text)
        monitor.terminate()
        monitor.communicate()
    assert tshark(capture, "-Y", "_ws.malformed || _ws.expert.severity>=warning") == []
    rows = tshark(capture, "-T", "fields", "-e", "devicenet.src_mac_id", "-e", "_ws.col.Info")
    assert {row.lower() for row in rows} == {
        "5\tduplicate mac id check messages",
        "5\tgroup 2 only unconnected explicit request messages",
        "5\tmaster's explicit request messages",
        "5\tslave's explicit/unconnected response messages",
        "5\tmaster's i/o poll command/cos/cyclic messages",
        "5\tslave's i/o poll response or cos/cyclic ack message",
    }
    fields = [
        "-T",
        "fields",
        "-e",
        "devicenet.dup_mac_id.vendor",
        "-e",
        "devicenet.dup_mac_id.serial_number",
    ]
    vendor, serial_number = tshark(capture, *fields)[0].split()
    assert (int(vendor, 0), int(serial_number, 0)) == (928, 200005)
    status, output, _ = command("monitor", "--read", capture, "--device", RELAY)
    assert status == 0
    assert "damaged" not in output
    for text in ("<- mm200-5: MAC ID check", "-> mm200-5: start_a", "<- mm200-5: inputs: running"):
        assert text in output


def test_the_suite_on_a_stand_in_that_is_already_there(tmp_path):
    with Served("--device", RELAY) as served:
        places = "--control", served.places["control"], "--port", served.places["bus1"]
        assert check(tmp_path, *places, "-k", "devicenet").totals["passed"] == 9


def test_an_unknown_device_is_not_even_allocated():
    with mccsim.CanLine("can:virtual:unknown", read_only=True) as line:
        with pytest.raises(mccsim.ReadOnlyError):
            mccsim.DeviceNetMaster(line, 5).allocate(1)
        with pytest.raises(mccsim.ReadOnlyError):
            mccsim.DeviceNetMaster(line, 5).set(0xB1, 1, 1, b"\4")


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("silent", mccsim.NoReplyError),
        ("wrong-address", mccsim.NoReplyError),
        ("bad-check", mccsim.BadReplyError),
        ("truncate", mccsim.BadReplyError),
    ],
)
def test_the_master_tells_what_went_wrong_and_goes_on(fault, error):
    with mccsim.Bench.start(RELAY, timeout=PATIENCE) as bench:
        relay = bench.device()
        relay.connect()
        bench.plant().fault(fault, count=1)
        bench.timeout = 2
        with pytest.raises(error):
            relay.poll()
        bench.timeout = PATIENCE
        wait_for(lambda: not bench.plant().faults())
        assert relay.state == "ready"


def test_a_late_response_is_not_taken_for_the_next():
    with (
        Served("--device", RELAY) as served,
        mccsim.CanLine(served.places["bus1"], timeout=PATIENCE) as line,
    ):
        relay = mccsim.Mm200DeviceNet(line, 5)
        relay.connect()
        line.send(0x42D, b"")
        wait_for(line._has_unread_text)
        served.ctl("set", 5, "thermal", 50)
        assert relay.thermal == 50


def test_the_client_connects_anew_after_a_power_cycle():
    with mccsim.Bench.start(RELAY, timeout=PATIENCE) as bench:
        relay = bench.device()
        relay.connect()
        bench.plant().set_power("cycle")
        bench.timeout = 0.1
        with pytest.raises(mccsim.NoReplyError):
            relay.start()
        bench.timeout = PATIENCE
        assert relay.motor_starts == 0


def test_the_eds_has_the_guides_identity_and_sizes(tmp_path):
    assert command("export", RELAY, "--out", tmp_path)[0] == 0
    eds = configparser.ConfigParser(comment_prefixes="$")
    eds.read(tmp_path / "mccsim-mm200.eds")
    identity = [eds["Device"][key] for key in ("VendCode", "ProdType", "ProdCode")]
    assert identity == ["928;", "12;", f"{0x4D39};"]
    assert eds["IO_Info"]["Input1"] == '38, 0, 0x0001, "Motor data", 6, "20 64 24 01 30 01", "";'
    assert eds["IO_Info"]["Output1"].startswith("32, ")


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["--device", "mm200@64,protocol=devicenet"], "from 0 to 63"),
        (["--device", RELAY + ",devicenet_mac_id=3"], "follows the address"),
        (["--device", RELAY, "--baud", 19200], "use 125000, 250000, 500000"),
        (["--device", RELAY, "--parity", "even"], "a CAN bus has no parity"),
        (["--device", RELAY, "--modbus-tcp", "127.0.0.1:0"], "speaks the DeviceNet protocol"),
        (["--device", RELAY, "--runtime", "rp2040"], "has no CAN bus"),
        (["--device", RELAY, "--port", "can:pecan:1"], "is not can:INTERFACE:CHANNEL"),
        (["--device", RELAY, "--port", "/no/such/port"], "cannot open /no/such/port"),
    ],
)
def test_mistakes_get_their_cure(words, cure):
    result = subprocess.run([*MCCSIM, "run", *map(str, words)], capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    assert cure in result.stderr


def test_a_can_bus_has_its_own_sort_of_line():
    with mccsim.Bench.start(RELAY) as bench, pytest.raises(UsageError, match="use can_line"):
        bench.line()
