"""`mccsim doctor` and `monitor --scan`, against pretend adapters and a pretend /sys."""

import os
from types import SimpleNamespace

import pytest

from mccsim.protocols import scan
from mccsim.system import adapters
from tests.support.served import command

# Enough for a busy machine. The tests keep the number of silent probes small instead.
TIMEOUT = "--timeout", 1


@pytest.fixture(autouse=True)
def few_settings(monkeypatch):
    monkeypatch.setattr(scan, "COMMON_RATES", (9600,))
    monkeypatch.setattr(scan, "PARITIES", ("none",))


@pytest.mark.parametrize(
    ("spec", "quirks", "words", "finding"),
    [
        ("mm200@1", {"line": (19200, "E")}, "", "address 1 answers modbus at 19200 bit/s, 8E1"),
        (
            "mm200@1",
            {"line": (9600, "N")},
            "--parity none",
            "wrong rate: address 1 answers modbus at 9600",
        ),
        ("mm200@1", {"line": (9600, "N")}, "--baud 9600", "wrong parity: "),
        ("mcd3000@1", {}, "--baud 9600 --parity none", "wrong protocol: address 1 answers mcd"),
        ("mm200@1", {"echo": True}, "", "hears itself"),
        ("mm200@1", {"garbles": True}, "--baud 9600 --parity none", "swapped A and B"),
        ("mm200@1", {"sends_at": False}, "--baud 9600 --parity none", "needs --rts"),
        ("mm200@1", {"sends_at": False}, "--rts low", "address 1 answers"),
    ],
)
def test_the_doctor_names_the_cause(adapter, spec, quirks, words, finding):
    link = adapter(spec, **quirks)
    status, output, _ = command(
        "doctor", "--port", link.url, "--address", 1, *TIMEOUT, *words.split()
    )
    assert finding in output
    assert status == ("problem" in output) == (not finding.startswith("address"))


def test_a_scan_finds_the_setting_and_the_addresses_by_reading(adapter):
    link = adapter("mcd3000@2-3")
    status, output, _ = command(
        "monitor", "--port", link.url, "--scan", "--address", "2-3", *TIMEOUT
    )
    found = [line for line in output.splitlines() if line.startswith("found")]
    assert (status, found) == (0, [f"found address {n}: mcd at 9600 bit/s, 8N1" for n in (2, 3)])
    assert b"\x02B" not in b"".join(link.heard)


def test_it_lists_boards_and_adapters_with_what_is_wrong_with_them(monkeypatch, tmp_path):
    ports = {"ttyACM0": (0x2E8A, 5), "ttyUSB0": (0x0403, 0x6001), "ttyS0": (None, None)}
    listed = [
        SimpleNamespace(device=f"{tmp_path}/{name}", vid=v, pid=p) for name, (v, p) in ports.items()
    ]
    for name in ports:
        (tmp_path / name).touch()
    (tmp_path / "sys" / "ttyUSB0").mkdir(parents=True)
    (tmp_path / "sys" / "ttyUSB0" / "latency_timer").write_text("16\n")
    monkeypatch.setattr(adapters.list_ports, "comports", lambda: listed)
    monkeypatch.setattr(adapters, "USB_SERIAL_DEVICES", tmp_path / "sys")
    monkeypatch.setattr(os, "access", lambda path, _mode: path.name != "ttyACM0")  # root has all
    lines = command("doctor")[1].replace(f"{tmp_path}/", "").splitlines()
    assert [line[:48] for line in lines] == [
        "ttyACM0: a Raspberry Pi board, such as a Pico (2",
        "  problem: you have no permission for ttyACM0; j",
        "ttyUSB0: an FTDI adapter (0403:6001)",
        "  problem: its latency timer holds bytes for 16 ",
    ]


def test_a_port_that_is_not_there(tmp_path):
    status, output, _ = command("doctor", "--port", tmp_path / "ttyUSB9")
    assert (status, output.count("problem"), "does not exist" in output) == (1, 1, True)


def test_it_finds_a_profibus_device_at_the_address_that_it_comes_with(adapter):
    port = adapter("mcontrol").url
    status, output, _ = command("doctor", "--port", port, "--protocol", "profibus", *TIMEOUT)
    assert (status, "address 99 answers" in output) == (0, True)
