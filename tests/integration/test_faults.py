"""Each fault as masters that others wrote see it, on every runtime."""

import time

import minimalmodbus
import pytest
import serial
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from tests.support.frames import ACK, NAK, address, code, rtu
from tests.support.served import PATIENCE, Served, wait_for

BENCH = """
[[bus]]
name = "modbus"
link = "modbus"
baud = 115200
{tcp}
[[bus.device]]
kind = '{map}'
address = "1-2"

[[bus]]
name = "mcd"
link = "mcd"
baud = 19200
[[bus.device]]
kind = "mcd3000"
address = 3
name = "starter"

[[scenario]]
name = "heat"
autostart = false
[[scenario.step]]
when = "starter load > 1"
after = 0.2
do = "fault starter thermistor --seconds 0.1"
"""
VERSION = code("0001")


@pytest.fixture(scope="module")
def served(runtime, field_map, tmp_path_factory):
    bench = tmp_path_factory.mktemp("faults") / "bench.toml"
    tcp = "" if runtime == "rp2040" else 'modbus_tcp = "127.0.0.1:0"'
    bench.write_text(BENCH.format(map=field_map, tcp=tcp))
    with Served(bench, "--runtime", runtime) as served:
        yield served


@pytest.fixture
def instrument(served):
    served.ctl("fault", 1, "clear")
    with serial.Serial(served.places["modbus"], 115200, timeout=PATIENCE) as port:
        yield minimalmodbus.Instrument(port, 1)


@pytest.mark.parametrize(
    ("words", "error", "text"),
    [
        ("bad-check", minimalmodbus.InvalidResponseError, "Checksum error"),
        ("noise 2", minimalmodbus.InvalidResponseError, "Checksum error"),
        ("wrong-address", minimalmodbus.InvalidResponseError, "Wrong return slave address"),
    ],
)
def test_minimalmodbus_gets_a_spoilt_reply(served, instrument, words, error, text):
    served.ctl("fault", 1, *words.split(), "--count", 2)
    for _ in range(2):
        with pytest.raises(error, match=text):
            instrument.read_register(7)
        instrument.serial.read(2 if words == "noise 2" else 0)
    assert instrument.read_register(7) == 7


@pytest.mark.parametrize(
    ("kind", "sent"),
    [
        ("silent", b""),
        ("offline", b""),
        ("reboot", b""),
        ("truncate", rtu("01 03 02 0007")[:3]),
        ("exception", rtu("01 83 04")),
    ],
)
def test_a_reply_that_is_missing_short_or_refused(served, instrument, kind, sent):
    """What another unit answers next shows that nothing more was coming."""
    port, others = instrument.serial, rtu("02 03 02 0009")
    served.ctl("fault", 1, kind, "--count", 3)
    for left in (f"{kind}\t2 left", f"{kind}\t1 left", ""):
        port.write(rtu("01 03 0007 0001"))
        wait_for(lambda left=left: served.ctl("fault", 1) == left)
        assert port.read(len(sent)) == sent
        port.write(rtu("02 03 0009 0001"))
        assert port.read(7) == others
    assert instrument.read_register(7) == 7


@pytest.mark.parametrize(("kind", "at_once"), [("delay", 0), ("gap", 3)])
def test_a_reply_that_is_late_or_has_a_gap(served, instrument, kind, at_once):
    port, reply = instrument.serial, rtu("01 03 02 0007")
    served.ctl("fault", 1, kind, 400, "--count", 1)
    began = time.monotonic()
    port.write(rtu("01 03 0007 0001"))
    assert port.read(at_once + 1) == reply[: at_once + 1]
    assert time.monotonic() - began >= 0.39
    assert port.read(6 - at_once) == reply[at_once + 1 :]
    assert served.ctl("fault", 1) == ""


def test_a_seed_gives_the_same_strikes_on_every_runtime(served, instrument):
    served.ctl("fault", 1, "wrong-address", "--probability", 0.5, "--seed", 1)
    heard = b""
    for _ in range(12):
        instrument.serial.write(rtu("01 03 0007 0001"))
        heard += instrument.serial.read(7)[:1]
    served.ctl("fault", 1, "clear")
    # Marsaglia's 16-bit xorshift (7, 9, 8), from the seed's first state.
    state, expected = 2 * 40503 % 65535 + 1, b""
    for _ in range(12):
        for shift in (7, -9, 8):
            state ^= (state << shift if shift > 0 else state >> -shift) & 0xFFFF
        expected += b"\2" if state <= 32768 else b"\1"
    assert heard == expected
    assert set(heard) == {1, 2}


def test_mcd(served):
    with serial.Serial(served.places["mcd"], timeout=PATIENCE) as port:

        def ask(request, size):
            port.write(request)
            return port.read(size)

        assert ask(address(3), 1) == ACK
        for words, sent in (
            ("exception", NAK),
            ("bad-check", VERSION[:6] + b"0\3"),
            ("truncate", VERSION[:4]),
            ("wrong-address", address(4) + VERSION),
            ("delay 50", VERSION),
            ("gap 50", VERSION),
            *((kind, b"") for kind in ("silent", "offline", "reboot")),
        ):
            served.ctl("fault", "starter", *words.split(), "--count", 1)
            assert ask(code("C16"), len(sent)) == sent, words
            wait_for(lambda: served.ctl("fault", "starter") == "")
            assert (ask(address(3), 1), ask(code("C16"), 8)) == (ACK, VERSION), words


def test_pymodbus_over_tcp(served, runtime):
    if runtime == "rp2040":
        assert "modbus.tcp" not in served.places
        return
    host, port = served.places["modbus.tcp"].split(":")

    def read(timeout=PATIENCE):
        with ModbusTcpClient(host, port=int(port), timeout=timeout, retries=0) as client:
            return client.read_holding_registers(7)

    served.ctl("fault", 1, "exception", 6, "--count", 1)
    assert read().exception_code == 6
    for kind in ("silent", "offline", "reboot", "bad-check", "truncate", "noise", "wrong-address"):
        served.ctl("fault", 1, kind, "--count", 1)
        with pytest.raises(ModbusException):
            read(timeout=0.2)
        wait_for(lambda: served.ctl("fault", 1) == "")
        assert read().registers == [7], kind
    for kind in ("delay", "gap"):
        served.ctl("fault", 1, kind, 300, "--count", 1)
        began = time.monotonic()
        assert read().registers == [7]
        assert time.monotonic() - began >= 0.29


def test_the_firmware_runs_a_scenario_by_itself(served):
    served.ctl("scenario", "heat")
    assert served.ctl("scenario") == "heat\tat step 1"
    served.ctl("set", "starter", "load", 1.5)
    served.until("starter", "trip", "thermistor")
    served.until("starter", "thermistor", "off")
    served.ctl("reset")
    assert (served.ctl("scenario"), served.ctl("get", 3, "trip")) == ("heat\tidle", "none")
