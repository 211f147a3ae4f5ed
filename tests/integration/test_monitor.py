"""`mccsim monitor` on a tapped line, on a stand-in and on captures, with tshark as the judge."""

import os
import subprocess
import time
import tty

import pytest
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from tests.support import tshark as wireshark
from tests.support.frames import ACK, BEL, NAK, address, code, parameter, rtu, value
from tests.support.served import MCCSIM, PATIENCE, Served, command


def monitor(*words):
    process = subprocess.Popen(
        [*MCCSIM, "monitor", *map(str, words)], stdout=subprocess.PIPE, text=True
    )
    assert process.stdout.readline().startswith("listening")
    return process


def printed(process):
    lines = process.communicate(timeout=PATIENCE)[0].splitlines()
    assert process.returncode == 0
    return [line[11:] for line in lines]


def tshark(capture, *fields):
    options = "-o", "mbrtu.crc_verification:TRUE", "-d", "tcp.port==502,mbrtu", "-T", "fields"
    lines = wireshark.read(capture, *options, *(f"-e{name}" for name in fields))
    return [line.split("\t") for line in lines]


@pytest.fixture
def tap():
    """A port that hears whatever is written here, as an adapter on a live bus would."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    yield os.ttyname(theirs), lambda data: os.write(ours, data)
    os.close(ours)
    os.close(theirs)


TRAFFIC = [
    (rtu("05 06 0129 007D"), "-> pump: write motor_fla=12.5 A"),
    (rtu("05 06 0129 007D"), "<- pump: done"),
    (rtu("05 04 0147 0002"), "-> pump: read 2 from 30328 (ia)"),
    (rtu("05 04 04 0001 1170"), "<- pump: ia=7000 A"),
    (rtu("09 03 0000 0002"), "-> 9: read 2 from 40001"),
    (rtu("05 03 011C 0002"), "-> pump: read 2 from 40285 (motor_name)"),
    (rtu("05 03 04 1B5B 324A"), "<- pump: motor_name='\\x1b[2J'"),
    (rtu("05 05 0004 FF00")[:-1] + b"\x77", "-> ?: damaged: 05 05 00 04 ff 00 cc 77"),
    (rtu("05 05 0004 FF00"), "-> pump: start_a"),
    (rtu("05 85 02"), "<- pump: exception 02 (illegal data address)"),
]


@pytest.mark.parametrize("piece", [1000, 3], ids=["all at once", "in pieces"])
def test_a_tapped_modbus_line_and_its_capture(tap, tmp_path, piece):
    (port, write), capture = tap, tmp_path / "bus.pcap"
    names = "--device", "mm200@5,name=pump"
    process = monitor("--port", port, *names, "--write", capture, "--count", len(TRAFFIC))
    heard = b"".join(frame for frame, _ in TRAFFIC)
    for at in range(0, len(heard), piece):
        write(heard[at : at + piece])
        time.sleep(0.002)
    assert printed(process) == [text for _, text in TRAFFIC]

    status, output, _ = command("monitor", "--read", capture, *names)
    assert (status, [line[11:] for line in output.splitlines()]) == (
        0,
        [text for _, text in TRAFFIC],
    )
    packets = tshark(capture, "mbrtu.unit_id", "modbus.func_code", "mbrtu.crc16.status")
    good, bad = "1", "0"
    assert packets == [
        [str(frame[0]), str(frame[1] & 0x7F), bad if "damaged" in text else good]
        for frame, text in TRAFFIC
    ]


def test_a_tapped_mcd_line(tap, tmp_path):
    port, write = tap
    dialogue = [
        (address(7), "-> 7: address 07"),
        (ACK, "<- 7: ACK"),
        (code("C18"), "-> 7: C18 read trip_code"),
        (code("0002"), "<- 7: trip_code=2 (overload)"),
        (code("P12"), "-> 7: P12 write parameters"),
        (ACK, "<- 7: ACK"),
        (parameter(1), "-> 7: par1"),
        (ACK, "<- 7: ACK"),
        (value(0), "-> 7: par1=0"),
        (BEL, "<- 7: BEL"),
        (NAK, "-> 7: NAK"),
    ]
    capture = tmp_path / "mcd.pcap"
    process = monitor(
        "--port", port, "--protocol", "mcd", "--count", len(dialogue), "--write", capture
    )
    write(b"".join(frame for frame, _ in dialogue))
    assert printed(process) == [text for _, text in dialogue]
    assert tshark(capture, "data.data") == [[frame.hex()] for frame, _ in dialogue]
    assert command("monitor", "--read", capture)[1].splitlines()[3].endswith("(overload)")


def test_a_stand_in_reports_both_of_its_links_by_its_own_maps_names(tmp_path):
    capture = tmp_path / "bus.pcap"
    bench = "--device", "examples/meter.csv@3", "--link", tmp_path / "bus", "--modbus-tcp", 0
    with Served(*bench) as served:
        process = monitor("--control", served.places["control"], "--count", 4, "--write", capture)
        host, port = served.places["bus1.tcp"].split(":")
        for client in (
            ModbusSerialClient(served.places["bus1"]),
            ModbusTcpClient(host, port=int(port)),
        ):
            with client:
                client.read_input_registers(0, count=3, device_id=3)
        request, reply = (
            "meter-3: read 3 from 30001 (voltage)",
            "meter-3: voltage=230.4 V, power=-1500 W",
        )
        assert printed(process) == [
            f"-> {request}",
            f"<- {reply}",
            f"-> tcp {request}",
            f"<- tcp {reply}",
        ]
    assert tshark(capture, "modbus.regval_uint16")[1] == ["2304,65535,64036"]
    assert [row[0] for row in tshark(capture, "_ws.col.Protocol")] == ["Modbus RTU"] * 2 + [
        "Modbus/TCP"
    ] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a pcap file"),
        (b"reference,name\n" * 9, "not a pcap file"),
        (None, "cannot read it"),
    ],
)
def test_a_file_that_is_no_capture(tmp_path, content, message):
    if content is not None:
        (tmp_path / "x").write_bytes(content)
    status, _, errors = command("monitor", "--read", tmp_path / "x")
    assert (status, message in errors) == (2, True)


def test_a_capture_is_never_overwritten(tap, tmp_path):
    (tmp_path / "old.pcap").write_text("precious")
    status, _, errors = command("monitor", "--port", tap[0], "--write", tmp_path / "old.pcap")
    assert (status, "cannot create" in errors) == (2, True)
    assert (tmp_path / "old.pcap").read_text() == "precious"
