"""`mccsim run --interface` under profinet-py, in network namespaces that these tests make."""

import re
import struct
import subprocess
import sys
from contextlib import contextmanager

import pytest

from benchmarks.namespaces import INTERFACE, Lan, require
from benchmarks.profinet import serve
from benchmarks.profinet_peer import Peer
from tests.support import tshark
from tests.support.served import MCCSIM, PATIENCE, command, outcomes, wait_for

START, RESET = b"\x24\0", b"\x60\0"
RUNNING, TRIPPED, READY = b"\x24\x80", b"\x62\x90", b"\x22\xc0"
PATIENT = {"watchdog_cycles": 1000}
PROFINET = [sys.executable, "-c", "import sys, profinet.cli; sys.exit(profinet.cli.main())"]


@pytest.fixture
def lan():
    with Lan() as lan:
        yield lan


@pytest.fixture(scope="module")
def gsdml(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gsdml")
    assert command("export", "mlink", "--out", folder)[0] == 0
    return next(folder.iterdir())


def run(host, *words, status=0):
    process = host.start(*words, stderr=subprocess.STDOUT, text=True)
    output = process.communicate(timeout=5 * PATIENCE)[0]
    assert process.returncode == status, output
    return output


def profinet(host, *words):
    return run(host, *PROFINET, "-i", INTERFACE, "-t", "2", *words)


@contextmanager
def captured(host, path, last):
    """It ends once a frame that passes the filter `last` is in the file."""
    tshark.require("dumpcap")
    process = host.start("dumpcap", "-q", "-i", INTERFACE, "-P", "-w", path, stderr=subprocess.PIPE)
    assert any(line.startswith(b"File:") for line in process.stderr)
    yield

    def is_complete():
        try:
            return tshark.fields(path, last, "frame.number")
        except subprocess.CalledProcessError:  # it is halfway through a frame
            return False

    wait_for(is_complete)
    process.terminate()
    process.wait(PATIENCE)


def test_it_is_discovered_named_run_tripped_and_identified(lan, gsdml, tmp_path):
    device, host, path = lan.host(), lan.host("192.168.7.1"), tmp_path / "session.pcap"
    with captured(device, path, "pn_io.opnum == 1 && dcerpc.pkt_type == 2"):
        control = serve(device, "--device", "mlink,name=MCC,motors=60,motor2.starter_type=rev_dol")
        mac = control.value("MCC", "mac")
        found = profinet(host, "discover")
        assert all(text in found for text in ("mcc", mac, "192.168.100.100", "ABB"))
        profinet(host, "set-param", mac, "name", "pump-house")
        profinet(host, "set-ip", mac, "192.168.7.9", "255.255.255.0", "0.0.0.0")
        assert "pump-house" in profinet(host, "get-param", mac, "name")

        peer = host.make(Peer, gsdml)
        modules = dict.fromkeys(range(1, 61), "nr_dol") | {2: "rev_dol"}
        peer.connect("pump-house", modules, ["measurements", "thermal_overload"], **PATIENT)
        vendor, tag, date, descriptor, signature = peer.identification()
        assert (vendor, tag.rstrip(), signature[:12]) == (b"\0\x1a", b"mcc", b"MLink Uuid: ")
        assert descriptor.rstrip() == b"ABB MNS iS MLink Profinet IO Device"
        assert re.fullmatch(rb"20\d\d-\d\d-\d\d \d\d:\d\d", date)

        peer.set_outputs(60, 1, START)
        peer.set_outputs(2, 1, b"\x21\0")
        wait_for(lambda: (peer.inputs(60, 1), peer.inputs(2, 1)) == (RUNNING, b"\x21\x80"))
        control.request("advance", seconds=10)
        wait_for(lambda: peer.inputs(60, 2)[:2] == (80).to_bytes(2))

        control.request("fault", unit="MCC", kind="motor60.stall")
        control.request("advance", seconds=3)
        trip = struct.pack(">H40sBl", 2001, b"TRIP: Stall Protection", 1, 5)
        wait_for(lambda: (60, 1, 0x1000, trip) in [(*a[:3], a[3][26:]) for a in peer.alarms()])
        wait_for(lambda: peer.inputs(60, 1) == TRIPPED)
        peer.set_outputs(60, 1, RESET)
        cleared = struct.pack(">H40sBl", 2001, b"TRIP: Stall Protection", 0, 5)
        wait_for(lambda: peer.inputs(60, 1) == READY and peer.alarms()[-1][3][26:] == cleared)
        peer.release()
    assert tshark.complaints(path) == []
    ours = tshark.fields(path, f"eth.src == {mac}", "frame.protocols")
    assert {"lldp", "pn_dcp", "arp", "dcerpc", "pn_io"} <= set(":".join(ours).split(":"))
    assert control.value("bus1", "bad_frames") == 0


def test_losing_one_of_four_controllers_stops_only_its_starter_and_a_fifth_is_refused(
    lan, gsdml, tmp_path
):
    # This host has the device's address itself, and must not get in its way.
    device, path = lan.host("192.168.100.100"), tmp_path / "shared.pcap"
    peers = [lan.host(f"192.168.100.{n}").make(Peer, gsdml) for n in (1, 2, 3, 4, 5)]
    with captured(device, path, "pn_io.error_code == 0xcf"):
        control = serve(device, "--device", "mlink,name=mcc,motors=5")
        for slot, peer in enumerate(peers[:4], 1):
            peer.connect("mcc", {slot: "nr_dol"}, watchdog_cycles=150 if slot == 1 else 1000)
            peer.set_outputs(slot, 1, START)
            wait_for(lambda peer=peer, slot=slot: peer.inputs(slot, 1) == RUNNING)
        with pytest.raises(RuntimeError):
            peers[4].connect("mcc", {5: "nr_dol"})
        peers[0].process.kill()
        wait_for(lambda: control.value("mcc", "motor1.failsafe_active"))
    states = [control.value("mcc", f"motor{slot}.state") for slot in (1, 2, 3, 4)]
    assert states == ["ready", "running", "running", "running"]
    assert (peers[1].inputs(2, 1), control.value("mcc", "controllers")) == (RUNNING, 3)
    codes = ("pn_io.error_code1", "pn_io.error_code2")
    assert set(tshark.fields(path, "pn_io.error_code == 0xdb", *codes)) == {"64\t4"}
    assert tshark.complaints(path) == []
    unreachable = f"icmp.type == 3 && eth.src == {control.value('mcc', 'mac')}"
    assert tshark.fields(path, unreachable, "frame.number") == []


def test_a_pair_shares_an_interface_and_changes_nothing_on_its_host(lan, gsdml):
    require("ss")
    device = lan.host()
    device.ip("link add other0 up type veth peer name other1")
    device.ip("link set other1 up")
    before = run(device, "ip", "-4", "address"), run(device, "ip", "maddress", "show", "other0")
    control = serve(device, "--device", "mlink,name=mcc", "--device", "mlink@2,backup_of=mcc")
    peers = [lan.host(f"192.168.100.{n}").make(Peer, gsdml) for n in (1, 2)]
    for number, peer in enumerate(peers, 1):
        peer.connect(f"mcc-{number}", {1: "nr_dol"}, **PATIENT)
        peer.set_outputs(1, 1, START)
    wait_for(lambda: peers[1].inputs(1, 1) == RUNNING)
    assert before == (
        run(device, "ip", "-4", "address"),
        run(device, "ip", "maddress", "show", "other0"),
    )
    sockets = run(device, "ss", "--packet", "--udp", "--all", "--no-header").splitlines()
    assert [INTERFACE in line for line in sockets] == [True, True]
    control.request("power", unit="mcc", value="off")
    peers[1].set_outputs(1, 1, b"\x22\0")
    wait_for(lambda: peers[1].inputs(1, 1) == READY)
    assert (control.value("2", "primary"), control.value("2", "motor1.failsafe_active")) == (1, 0)


def test_the_hil_suite_passes_over_an_interface(lan, tmp_path):
    device = lan.host()
    device.ip("link add near up type veth peer name far")
    device.ip("link set far up")
    words = "--device", "mlink,motors=4", "--interface", "far", "--control", "127.0.0.1:7000"
    assert device.start(*MCCSIM, "run", *words).stdout.readline().startswith(b"ready")
    words = "--control", "127.0.0.1:7000", "--port", "near", "--timeout", PATIENCE
    run(device, *MCCSIM, "check", *words, "--report", tmp_path, "-k", "mlink")
    results = [
        outcome for name, outcome in outcomes(tmp_path / "junit.xml").items() if "mlink" in name
    ]
    assert results.count("passed") >= 8


@pytest.mark.parametrize(
    ("before", "interface", "message"),
    [
        (["setpriv", "--bounding-set=-net_raw"], INTERFACE, "needs the CAP_NET_RAW privilege"),
        ([], "pn", "no interface is called 'pn'; did you mean 'pn0'?"),
        ([], "lo", "lo is not Ethernet"),
        ([], "idle", "idle is down; bring it up"),
    ],
)
def test_an_interface_that_cannot_be_used_gets_one_message(lan, before, interface, message):
    if before:
        require(before[0])
    host = lan.host()
    host.ip("link add idle type veth peer name idle1")
    words = "run", "--device", "mlink", "--interface", interface
    (line,) = run(host, *before, *MCCSIM, *words, status=2).splitlines()
    assert line.startswith("mccsim: --interface: ")
    assert message in line
