"""RPC, connections, records and cyclic data. The status codes are those that Wireshark names."""

import random
import struct
from dataclasses import replace
from itertools import pairwise
from uuid import uuid4

import pytest

from mccsim import BadReplyError, NoReplyError
from mccsim.protocols.profinet.controller.requests import connect_blocks
from mccsim.protocols.profinet.device import rpc
from mccsim.protocols.profinet.device.model import Place
from tests.support.mlink import AUTO, DEVICE_MAC, LIFE, OFF, READY, RUN, command
from tests.support.tshark import complaints, fields, write_capture

h = bytes.fromhex
PORT = Place(0, 0x8001)
ADJUSTMENT = h("0202 0008 0100 0000 0000 8001")  # of the port, with nothing in it


def rpc_replies(net, since):
    frames = [frame for _, frame in net.sent(since) if frame[12:14] == h("0800")]
    return [rpc.Packet.parse(frame[42:]) for frame in frames]


@pytest.mark.parametrize("order", "<>")
def test_sixty_starters_connect_in_fragments_and_tshark_follows_it(network, tmp_path, order):
    net = network("mlink,motors=60")
    first, second = net.client(), net.client()
    first.controller.order = second.controller.order = order
    first.controller.connect(dict(list(first.expectation().items())[:200]), 32)
    first.controller.write(PORT, 0x802F, ADJUSTMENT)
    first.controller.end_parameters()
    second.connect()  # most of it is locked, so the reply is long too
    assert command(first, 40, AUTO | RUN) == (AUTO | RUN, LIFE)
    first.disconnect()
    path = write_capture(tmp_path, net.cable.frames)
    assert complaints(path) == []
    connects = fields(path, "pn_io.opnum == 0 && dcerpc.fragment.count > 1", "dcerpc.pkt_type")
    assert connects == ["0", "0", "2"]
    assert set(fields(path, "dcerpc", "dcerpc.drep.byteorder")) == {"1" if order == "<" else "0"}
    assert set(fields(path, "pn_io.error_code", "pn_io.error_code")) <= {"0x00", "0x00,0x00"}


def test_fragments_may_come_twice_and_in_any_order(network):
    net = network("mlink,motors=30")
    client = net.client()
    blocks = connect_blocks(uuid4(), client.controller.mac, client.expectation(), 32, 3)
    call = rpc.Packet(0, "<", uuid4(), rpc.DEVICE_INTERFACE, uuid4(), 0, 0)
    a, b, c, d = call.with_arguments(4096, blocks, 4096).fragments()
    since = len(net.cable.frames)
    for packet in (b, d, a, a, c):
        client.controller._send_rpc(packet, client.controller._device)
    net.run(10)
    *acknowledgements, reply = rpc_replies(net, since)
    assert [(each.kind, each.fragment) for each in acknowledgements] == [
        (9, 0xFFFF), (9, 1), (9, 1), (9, 3),
    ]  # fmt: skip
    assert (reply.kind, reply.arguments()[0]) == (2, 0)


def test_a_call_whose_reply_is_lost_is_not_carried_out_again(network):
    net = network()
    client = net.connected(cycle_ms=512)
    net.bench.request("fault", unit=1, kind="silent", count=1)
    began = net.now_ms()
    client.disconnect()  # a second release would be refused
    assert (net.now_ms() - began >= 1000, net.get("controllers")) == (True, 0)


@pytest.mark.parametrize(
    ("change", "kind", "body"),
    [
        ({"interface": uuid4()}, 6, "1c010003"),
        ({"operation": 9}, 6, "1c010002"),
        ({"kind": 1}, 5, ""),
    ],
)
def test_unknown_interfaces_operations_and_calls(network, change, kind, body):
    net = network()
    controller = net.client().controller
    call = rpc.Packet(0, ">", uuid4(), rpc.DEVICE_INTERFACE, uuid4(), 0, 0)
    controller._send_rpc(replace(call, **change), controller._device)
    net.run(10)
    assert [(each.kind, each.body.hex()) for each in rpc_replies(net, 0)] == [(kind, body)]


def test_a_wrong_configuration_gets_a_difference_block_and_the_rest_works(network):
    net = network("mlink,motors=4")
    client = net.client()
    expected = client.expectation()
    expected[Place(9, 1)] = expected[Place(4, 7)] = expected[Place(1, 1)]
    submodule = expected[Place(3, 2)].submodule
    expected[Place(3, 2)] = expected[Place(3, 2)]._replace(submodule=submodule._replace(ident=99))
    net.set("motor2.starter_type", "rev_dol")
    differences = client.controller.connect(dict(sorted(expected.items())), 32).differences
    client.controller.end_parameters()
    assert differences == {
        (2, 0): 1, **{(2, subslot): 0x9000 for subslot in (1, 2, 3, 4)},
        (3, 0): 2, (3, 2): 0x9000,
        (4, 0): 2, (4, 7): 0x9800,
        (9, 0): 0,
    }  # fmt: skip
    assert command(client, 3, AUTO | RUN) == (AUTO | RUN, LIFE)
    with pytest.raises(BadReplyError):
        command(client, 2, AUTO | RUN)
    assert net.get("motor2.state") == "ready"


def test_1440_bytes_are_taken_and_1441_are_not(network, refused):
    net = network("mlink,motors=60")
    client = net.client()
    everything = client.expectation()
    # With their status bytes, a starter's first three submodules take 22 and its fourth takes 3.
    most = {p: each for p, each in everything.items() if p.slot and (p.subslot < 4 or p.slot <= 40)}
    with refused(0xDB810208):
        client.controller.connect({Place(0, 1): everything[0, 1]} | most, 32)
    client.controller.connect(most, 32)
    client.controller.end_parameters()
    client.controller.exchange()
    assert len(net.sent()[-1][1]) == 18 + 2 + 1440 + 4


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("0100 0001", "0100 0010", 0xDB810104),  # an AR for IRT
        ("8892 00000001", "8892 00000003", 0xDB810207),  # RT class 3
        ("c001 0020", "1234 0020", 0xDB810209),
        ("c001 0020 0020", "c001 0007 0020", 0xDB81020A),
        ("c001 0020 0020", "c001 0020 0000", 0xDB81020B),
        ("0000 0002 0001", "0000 0002 0000", 0xDB810218),  # two items overlap
        ("0000 0002 0001", "0000 0002 0fff", 0xDB810218),  # one is outside the frame
        ("0000 0002 0001", "0033 0002 0001", 0xDB810217),  # one is not expected
        ("0103 0016", "0777 0016", 0xDB814001),
    ],
)
def test_a_faulty_connect_is_told_its_field(network, refused, old, new, status):
    client = network().client()
    blocks = connect_blocks(uuid4(), client.controller.mac, client.expectation([1]), 32, 3)
    with refused(status):
        client.controller.call(rpc.CONNECT, blocks.replace(h(old), h(new), 1))
    client.controller.call(rpc.CONNECT, blocks)


def test_rt_class_2_with_a_slower_send_clock(network):
    net = network()
    client = net.client()
    blocks = connect_blocks(uuid4(), client.controller.mac, client.expectation([1]), 4, 3)
    blocks = blocks.replace(h("8892 00000001"), h("8892 00000002"))
    reply = client.controller.call(rpc.CONNECT, blocks.replace(h("c001 0020"), h("8001 0080")))
    assert h("8102 0008 0100 0002 0002 8100") in reply.rest()
    since = len(net.cable.frames)
    net.run(160)
    assert [frame[18:20] for _, frame in net.sent(since)] == [h("8001")] * 10


def test_relations_for_device_access_count_until_they_have_been_idle(network, refused):
    net = network()
    client = net.client()
    for _ in range(4):
        start = h("0101 0038 0100 0006") + uuid4().bytes + h("0001") + client.controller.mac
        rest = uuid4().bytes + h("00000111 0064 8892 0002") + b"tp"
        client.controller.call(rpc.CONNECT, start + rest)
    net.run(9900)
    with refused(0xDB814004):
        client.connect()
    net.run(200)
    client.connect()
    assert net.get("controllers") == 1


def test_a_controller_can_abort(network):
    net = network()
    client = net.connected()
    command(client, 1, AUTO | RUN)
    abort = h("8892 fe01 0001 0003 1401 fffe fffe 0004 cf81fd0d")
    net.send(DEVICE_MAC + client.controller.mac + abort)
    net.run(1)
    assert (net.get("controllers"), net.get("motor1.failsafe_active")) == (0, True)


def test_calls_out_of_turn_are_refused(network, refused):
    client = network().connected()
    with refused(0xDD814006):
        client.controller.end_parameters()
    client.controller.connection.uuid = uuid4()
    with refused(0xDC814005):
        client.disconnect()


def test_a_start_up_that_stalls_is_given_up(network):
    net = network()
    client = net.client()
    connection = client.controller.connect(client.expectation([1]), 512)
    connection.outputs[Place(1, 1)] = bytes((AUTO | RUN, 0))
    net.run(99_000)
    assert (connection.inputs(Place(1, 1)), net.get("motor1.state")) == (None, "ready")
    assert not connection.abort_status
    net.run(2000)
    assert connection.abort_status == 0xCF81FD06


def test_cyclic_frames_keep_their_period_counter_and_status(network):
    net = network()
    client = net.client()
    client.controller.connect({Place(1, 1): client.expectation([1])[1, 1]}, 16)
    client.controller.end_parameters()
    net.run(16)
    since = len(net.cable.frames)
    net.run(1600)
    frames = [frame for _, frame in net.sent(since)]
    data = bytes((OFF, LIFE | READY, 0x80, 0x80)).ljust(40, b"\0")
    assert {frame[12:60] + frame[62:] for frame in frames} == {
        h("8100 c000 8892 c001") + data + h("3500")
    }
    counters = [int.from_bytes(frame[60:62]) for frame in frames]
    assert [(b - a) % 65536 for a, b in pairwise(counters)] == [16 * 32] * 99


@pytest.mark.parametrize("trouble", ["silence", "invalid", "repeats"])
def test_the_watchdog_ends_a_connection_after_its_hold_time(network, trouble):
    net = network()
    client = net.connected(watchdog_ms=320)
    command(client, 1, AUTO | RUN)
    connection = client.controller.connection
    connection.send_outputs()
    last = net.cable.frames[-1][2]
    client.vanish()
    for elapsed in range(0, 400, 10):
        assert net.get("motor1.failsafe_active") == (elapsed > 320)
        if trouble == "repeats":
            net.send(last)
        elif trouble == "invalid":
            connection.state = 0x31
            connection.send_outputs()
        net.run(10)
    assert (net.get("watchdog_expiries"), net.get("motor1.state")) == (1, "ready")
    assert any(h("cf81fd05") in frame for _, frame in net.sent())


def test_a_controller_that_stops_leaves_its_starters_to_failsafe_but_stays_connected(network):
    net = network()
    client = net.connected()
    command(client, 1, AUTO | RUN)
    client.controller.connection.state = 0x25
    assert command(client, 1, AUTO | RUN)[0] == AUTO | OFF
    assert (net.get("motor1.failsafe_active"), net.get("controllers")) == (True, 1)


def test_identification_and_maintenance(network):
    net = network("mlink,name=MCC7,location=Pump house,clock=2031-02-03T04:05:06")
    im0, im1, im2, im3, im4 = (net.client("mcc7").read(0xAFF0 + n) for n in range(5))
    assert im0[:44] == h("0020 0038 0100 001a") + b"NA".ljust(20) + b"NA".ljust(16)
    assert im0[52:] == h("0000 0000 0101 001e")
    assert im1 == h("0021 0038 0100") + b"mcc7".ljust(32) + b"Pump house".ljust(22)
    assert im2 == h("0022 0012 0100") + b"2031-02-03 04:05"
    assert im3 == h("0023 0038 0100") + b"ABB MNS iS MLink Profinet IO Device".ljust(54)
    assert (im4[:18], len(im4), im4.count(b"-")) == (h("0024 0038 0100") + b"MLink Uuid: ", 60, 4)


def test_records_that_cannot_be_read_or_written(network, refused):
    net = network()
    owner, other = net.connected([1]).controller, net.connected([2]).controller
    for place, index, status in (((0, 1), 0xAFF5, 0xB0), ((4, 1), 0xAFF0, 0xB2), ((1, 9), 1, 0xB2)):
        with refused(0xDE800000 | status << 8):
            owner.read(Place(*place), index)
    for controller, place, index, data, status in (
        (owner, (1, 1), 1, b"1", 0xB0),
        (owner, (0, 1), 0xAFF1, bytes(60), 0xB6),
        (owner, PORT, 0x802F, ADJUSTMENT[:-1], 0xB8),
        (other, PORT, 0x802F, ADJUSTMENT, 0xB6),
    ):
        with refused(0xDF800000 | status << 8):
            controller.write(Place(*place), index, data)


def test_several_parameter_records_in_one_write(network, refused):
    controller = network().connected().controller

    def write(subslot, index, data):
        head = h("0008 003c 0100 0000") + controller.connection.uuid.bytes
        return head + struct.pack(">LHH2xHL24x", 0, 0, subslot, index, len(data)) + data

    names = h("0250 0006 0100 00000001")
    both = write(0x8000, 0x8071, names) + bytes(2) + write(0x8001, 0x802F, ADJUSTMENT)
    reply = controller.call(rpc.WRITE, write(0xFFFF, 0xE040, both)).rest()
    assert [reply[at : at + 2] + reply[at + 34 : at + 36] for at in range(0, len(reply), 64)] == [
        h("8008 e040"), h("8008 8071"), h("8008 802f"),
    ]  # fmt: skip
    assert controller.read(PORT, 0x802F) == ADJUSTMENT
    with refused(0xDF80B000):
        controller.call(rpc.WRITE, write(0xFFFF, 0xE040, both + write(1, 5, b"")))


def test_every_cut_of_every_frame_is_counted_and_dropped(network):
    net = network()
    client = net.connected([1])
    command(client, 1, AUTO | RUN)
    net.run(100)
    kinds = {f[12:20] + f[42:44]: f for _, by_bench, f in net.cable.frames if not by_bench}
    assert len(kinds) > 5
    for frame in kinds.values():
        # Padding can be cut off without harm.
        sizes = range(1, len(frame.rstrip(b"\0")))
        before = net.get("bad_frames", "bus1")
        for size in sizes:
            net.send(frame[:size])
        net.run(1)
        assert net.get("bad_frames", "bus1") - before == len(sizes), frame.hex()
    assert command(client, 1, AUTO | RUN) == (AUTO | RUN, LIFE)
    assert net.get("internal_errors", "bus1") == 0


def test_service_goes_on_through_frames_that_are_changed_at_random(network):
    net, dice = network(), random.Random(8)
    client = net.connected()
    client.controller.write(PORT, 0x802F, ADJUSTMENT)
    client.controller.set(0x0202, b"mlink-1")
    command(client, 1, AUTO | RUN)
    net.run(100)
    frames = [frame for _, by_bench, frame in net.cable.frames if not by_bench]
    client.vanish()
    for number in range(8000):
        frame = bytearray(dice.choice(frames))
        is_rpc = frame[12:14] == h("0800")
        if is_rpc:  # as a new call, or it would only get the last reply again
            frame[82:86] = dice.randbytes(4)
        for _ in range(dice.randint(1, 3)):
            at = dice.randrange(34 if is_rpc else 12, len(frame))
            frame[at] = dice.choice([0, 1, 255, frame[at] ^ 1, dice.randrange(256)])
        net.send(DEVICE_MAC + frame[6:])
        net.bench.pause(number % 2)
    assert net.get("internal_errors", "bus1") == 0
    assert net.get("bad_frames", "bus1") > 100
    net.bench.request("power", unit=1, value="cycle")  # some of them were good, and connected
    assert command(net.connected(), 2, AUTO | RUN) == (AUTO | RUN, LIFE)


def test_an_offline_station_loses_its_controllers(network):
    net = network()
    client = net.connected(watchdog_ms=320)
    command(client, 1, AUTO | RUN)
    net.bench.request("fault", unit=1, kind="offline", seconds=15)
    with pytest.raises(NoReplyError):
        client.exchange(1)
    assert (net.get("watchdog_expiries"), net.get("motor1.state")) == (1, "ready")
    assert command(net.connected(), 1, AUTO | RUN)[0] == AUTO | RUN


@pytest.mark.parametrize(
    ("kind", "value", "late_ms"),
    [("delay", 300, 300), ("truncate", 40, 1000), ("reboot", 1500, 2000)],
)
def test_faults_on_frames(network, kind, value, late_ms):
    net = network()
    client = net.client()
    net.bench.request("fault", unit=1, kind=kind, value=value, count=1)
    began = net.now_ms()
    client.controller.find("mlink-1")
    assert net.now_ms() - began == pytest.approx(late_ms, abs=10)


@pytest.mark.parametrize("kind", ["bad-check", "gap", "noise", "wrong-address", "exception"])
def test_the_faults_of_a_serial_line_are_refused(network, kind):
    with pytest.raises(ValueError, match=f"PROFINET has no {kind} fault; use silent"):
        network().bench.request("fault", unit=1, kind=kind)
