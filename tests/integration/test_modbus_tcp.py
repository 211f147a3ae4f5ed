"""Modbus TCP through real sockets, on CPython and on MicroPython."""

import socket
import struct
from contextlib import ExitStack, suppress

import pytest
from pymodbus.client import ModbusTcpClient

from mccfw.ports import network
from mccfw.ports.poller import Poller
from mccsim.serving.runtimes import micropython
from tests.support.frames import hex_, rtu
from tests.support.served import PATIENCE, Served, command


@pytest.fixture(scope="module", params=["cpython", "micropython"])
def served(request, field_map):
    if request.param == "micropython":
        micropython.command()
    devices = (f"{field_map}@1", "mm200@5", "mcd-remote@20,protocol=modbus")
    options = [word for device in devices for word in ("--device", device)]
    with Served("--runtime", request.param, "--modbus-tcp", "127.0.0.1:0", *options) as served:
        yield served


def address(served, field="bus1.tcp"):
    host, port = served.places[field].removeprefix("socket://").split(":")
    return host, int(port)


@pytest.fixture
def connect(served):
    with ExitStack() as connections:

        def connect(field="bus1.tcp"):
            connection = socket.create_connection(address(served, field), PATIENCE)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connections.enter_context(connection)

        yield connect
    served.until("bus1", "masters", "0")


def frame(transaction, text):
    return struct.pack(">HHH", transaction, 0, len(hex_(text))) + hex_(text)


def read(number):
    """Holding register n holds n."""
    return frame(number, f"01 03 {number:04X} 0001"), frame(number, f"01 03 02 {number:04X}")


def expect(connection, data):
    received = b""
    while len(received) < len(data) and (more := connection.recv(len(data) - len(received))):
        received += more
    assert received == data


def ask(connection, request, reply):
    connection.sendall(request)
    expect(connection, reply)


def is_closed(connection):
    with suppress(ConnectionError):
        return connection.recv(1) == b""
    return True


def test_pymodbus_reaches_every_kind_of_modbus_device(served):
    host, port = address(served)
    with ModbusTcpClient(host, port=port, timeout=PATIENCE, retries=0) as client:
        assert client.read_holding_registers(6, count=125).registers == list(range(6, 131))
        assert client.read_holding_registers(2, device_id=20).registers == [1]
        client.write_coil(4, True, device_id=5)
        assert client.read_exception_status(device_id=5).status == 0b1001_1000
        assert client.read_holding_registers(0x634, device_id=5).exception_code == 2
        assert client.read_holding_registers(0, device_id=6).exception_code == 0x0B


def test_the_serial_link_and_tcp_reach_the_same_unit(connect):
    ask(connect(), *[frame(1, "01 06 0096 0063")] * 2)
    ask(connect("bus1"), rtu("01 03 0096 0001"), rtu("01 03 02 0063"))


@pytest.mark.parametrize("count", [16, 150])
def test_requests_in_flight_are_answered_in_order(connect, count):
    requests, replies = zip(*map(read, range(count)), strict=True)
    ask(connect(), b"".join(requests), b"".join(replies))


def test_a_request_split_anywhere_and_joined_to_the_next(connect):
    master, other = connect(), connect()
    (first, first_reply), (second, second_reply) = read(7), read(8)
    for cut in range(1, len(second)):
        ask(master, first + second[:cut], first_reply)
        ask(other, *read(9))
        ask(master, second[cut:], second_reply)


def test_a_write_has_acted_before_the_next_request_in_flight_is_read(connect):
    stop, start = frame(1, "05 05 0003 FF00"), frame(2, "05 05 0004 FF00")
    status = frame(3, "05 07")
    replies = stop + frame(3, "05 07 88") + start + frame(3, "05 07 98")
    ask(connect(), stop + status + start + status, replies)


def test_four_masters_are_served_and_a_fifth_when_one_has_left(served, connect):
    masters = [connect() for _ in range(4)]
    for number, master in enumerate(masters):
        ask(master, *read(number))
    assert is_closed(connect())
    masters.pop().close()
    served.until("bus1", "masters", "3")
    for master in (connect(), *masters):
        ask(master, *read(5))


def test_a_master_that_is_silent_or_never_reads_stalls_no_one(served, connect):
    silent, deaf, good = connect(), connect(), connect()
    silent.sendall(read(1)[0][:9])
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    deaf.settimeout(1)
    request = frame(1, "01 03 0000 007D")
    with suppress(TimeoutError):
        while True:
            deaf.sendall(request * 100)
    for number in range(50):
        ask(good, *read(number))
    deaf.settimeout(PATIENCE)
    reply = frame(1, "01 03 FA" + "".join(f"{n:04X}" for n in range(125)))
    expect(deaf, reply * 1000)


def test_a_master_that_closes_its_half_still_gets_its_replies(connect):
    master = connect()
    requests, replies = zip(*map(read, range(40)), strict=True)
    master.sendall(b"".join(requests))
    master.shutdown(socket.SHUT_WR)
    expect(master, b"".join(replies))


def test_bad_frames(connect):
    master = connect()
    ask(master, hex_("0001 0001 0006 01 06 0002 0000") + read(2)[0], read(2)[1])  # not Modbus
    for request, reply in (("01 03 00", "01 83 03"), ("01 10", "01 90 03"), ("05 41", "05 C1 01")):
        ask(master, frame(9, request), frame(9, reply))
    for junk in (hex_("0001 0000 0001 01"), hex_("0001 0000 00FF"), b"GET / HTTP/1.1\r\n\r\n"):
        master = connect()
        ask(master, read(3)[0] + junk, read(3)[1])
        assert is_closed(master)


def test_a_lone_device_is_also_unit_0_and_255_and_hangs_up_without_power():
    with Served("--device", "mm200@5", "--modbus-tcp", "0") as served:
        with socket.create_connection(address(served), PATIENCE) as master:
            for unit in ("00", "FF"):
                ask(master, frame(1, f"{unit} 07"), frame(1, f"{unit} 07 88"))
            served.ctl("power", 5, "off")
            assert is_closed(master)
        status, _, errors = command(
            "run", "--device", "mm200", "--modbus-tcp", served.places["bus1.tcp"]
        )
        assert (status, "--modbus-tcp: cannot listen" in errors) == (2, True)


def test_a_master_that_has_been_silent_for_ten_seconds_makes_way_for_a_fifth():
    poller = Poller()
    listener = network.TcpListener(poller, "127.0.0.1", 0, lambda data: (len(data), [(0, data)]))
    listener.enable(True)

    def service(now):
        poller.wait(1000 * PATIENCE)
        listener.poll(now)

    with ExitStack() as stack:
        stack.callback(listener.close)
        masters = []
        for now in (0, 1, 2, 3, 9999, 10_000):
            place = poller.readers[0].getsockname()
            masters.append(stack.enter_context(socket.create_connection(place, PATIENCE)))
            service(now)
        assert is_closed(masters[4])
        assert is_closed(masters[0])
        masters[5].sendall(b"x")
        service(10_001)
        expect(masters[5], b"x")
