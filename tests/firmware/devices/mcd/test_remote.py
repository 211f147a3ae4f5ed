import pytest

from tests.support import mcd_vectors as v
from tests.support.frames import ACK, NAK, code, rtu


@pytest.fixture
def modbus(virtual):
    return virtual("mcd-remote@20,protocol=modbus")


def read(bench, register, count=1):
    reply = bench.ask(rtu(f"14 03 {register - 40001:04X} {count:04X}"))
    return [int.from_bytes(reply[at : at + 2]) for at in range(3, 3 + reply[2], 2)]


def write(bench, register, value):
    request = rtu(f"14 06 {register - 40001:04X} {value:04X}")
    assert bench.ask(request) == request


def test_each_command(modbus):
    seen = []
    for command, then_seconds in ((1, 15), (2, 10), (1, 15), (4, 10), (5, 0), (3, 0)):
        write(modbus, 40002, command)
        seen.append(read(modbus, 40003, 2))
        modbus.advance(then_seconds)
    assert [(status & 0xF, trip) for status, trip in seen] == [
        (2, 255), (4, 255), (2, 255), (5, 255), (6, 16), (1, 255),
    ]  # fmt: skip


def test_the_readings(modbus):
    write(modbus, 40002, 1)
    modbus.advance(15)
    modbus.set("load", 1.25, unit=20)
    modbus.set("thermal", 42, unit=20)
    assert read(modbus, 40003, 6) == [0x23, 255, 125, 42, 1 << 3 | 1, 1]
    modbus.set("status_flags", True, unit=20)
    assert read(modbus, 40003) == [0x73]
    modbus.set("version", 7, unit=20)
    assert read(modbus, 40008) == [7]


@pytest.mark.parametrize(
    ("request_", "exception"),
    [
        ("04 0002 0001", 1),
        ("10 0001 0001 02 0001", 1),
        ("08 0000 0000", 1),
        ("03 0000 0001", 2),
        ("06 0000 0001", 2),
        ("03 0100 0001", 2),
        ("03 0001 0001", 3),
        ("03 0001 0004", 3),
        ("06 0002 0001", 4),
        ("03 0007 0002", 5),
        ("03 0002 007E", 5),
        ("03 0043 0002", 5),
        ("06 0001 0000", 6),
        ("06 0001 0006", 6),
        ("03 0009 0001", 7),
        ("03 0008 0002", 7),
        ("06 0009 0001", 8),
        ("06 001D 0005", 8),
        ("06 0008 0000", 8),
    ],
)
def test_its_own_exception_codes(modbus, request_, exception):
    function = int(request_[:2], 16)
    assert modbus.ask(rtu(f"14 {request_}")) == rtu(f"14 {function | 0x80:02X} {exception:02X}")


def test_without_its_starter_it_gives_exception_10(modbus):
    modbus.set("starter_link", False, unit=20)
    assert modbus.ask(v.MODBUS_STATUS) == rtu("14 83 0A")
    assert modbus.ask(v.MODBUS_START) == rtu("14 86 0A")


def test_it_takes_no_broadcast(modbus):
    assert modbus.ask(rtu("00 06 0001 0001")) == b""
    assert read(modbus, 40003) == [1]


def test_parameters_are_shared_with_the_starter_and_locked_while_it_runs(modbus):
    modbus.set("par9", 300, unit=20)
    write(modbus, 40016, 90)
    assert read(modbus, 40015, 3) == [30, 90, 300]
    write(modbus, 40002, 1)
    assert modbus.ask(rtu("14 06 000F 0000")) == rtu("14 86 08")
    modbus.advance(30)
    assert read(modbus, 40004) == [9]


def test_commands_in_one_burst_are_obeyed_in_order(modbus):
    burst = b"".join(rtu(f"14 06 0001 {command:04X}") for command in [5, 3] * 40 + [1])
    assert modbus.ask(burst) == burst
    assert read(modbus, 40003)[0] & 0xF == 2


def test_polling_feeds_the_link_timeout(virtual):
    bench = virtual("mcd-remote@20,protocol=modbus,par24=1")
    for pause, trip in ((900, 255), (900, 255), (900, 255), (1200, 16)):
        bench.pause(pause)
        assert read(bench, 40004) == [trip]


def test_in_ap_ascii_it_has_b18_and_no_parameter_transfer(virtual):
    bench = virtual("mcd-remote")
    assert [bench.mcd(text) for text in ("P10", "P12", "C12")] == [NAK] * 3
    assert (bench.mcd("B10"), bench.mcd("C22")) == (ACK, v.STARTING)
    assert (bench.mcd("B18"), bench.mcd("C18")) == (ACK, code("0010"))


def test_in_ap_ascii_a_lost_starter_is_a_device_fault(virtual):
    bench = virtual("mcd-remote,starter_link=off")
    assert [bench.mcd(text) for text in ("B10", "C22", "C18")] == [ACK, code("0086"), code("000F")]
    assert bench.get("state") == "ready"
