"""DCP, LLDP, ARP and ping. The requests in hex were captured from profinet-py, or follow RFCs."""

import dpkt
import pytest

from tests.support.mlink import DEVICE_MAC, TESTER_MAC

h = bytes.fromhex
DCP_GROUP, LLDP_GROUP = h("010ecf000000"), h("0180c200000e")
NAME, IP = 0x0202, 0x0102


def identify(net, blocks):
    return net.ask(
        "8892", h("fefe 0500 833e5b19 0080") + len(blocks).to_bytes(2) + blocks, DCP_GROUP
    )


def by_name(name):
    return h("0202") + len(name).to_bytes(2) + name


def test_identify_all_gives_the_manuals_addresses_and_abbs_vendor_id(network):
    (reply,) = network().ask("8892", h("fefe 0500 9e491d40 0080 0004 ffff0000"), DCP_GROUP)
    assert reply.startswith(h("feff 0501 9e491d40 0000"))
    assert int.from_bytes(reply[10:12]) == len(reply) - 12
    assert h("0102 000e 0001 c0a86464 ffffff00 c0a86401") in reply
    assert h("0202 0009 0000") + b"mlink-1\0" in reply
    assert h("0203 0006 0000 001a") in reply
    assert h("0204 0004 0000 0100") in reply


@pytest.mark.parametrize(("name", "replies"), [(b"mcc-7", 1), (b"mcc-", 0), (b"mcc-71", 0)])
def test_identify_by_name_is_answered_by_that_station_alone(network, name, replies):
    assert len(identify(network("mlink,name=MCC-7", "mlink@2"), by_name(name))) == replies


def test_a_temporary_name_lasts_until_the_power_goes(network):
    net = network()
    (reply,) = net.ask("8892", h("fefd 0400 585888f8 0000 000c 0202 0007 0000 6d6c696e6b 00"))
    assert reply.startswith(h("fefd 0401 585888f8 0000 0008 0504 0003 0202 00 00"))
    assert (net.get("station_name"), len(identify(net, by_name(b"mlink")))) == ("mlink", 1)
    net.bench.request("power", unit=1, value="cycle")
    assert net.get("station_name") == "mlink-1"


def test_get_gives_each_option_or_says_that_there_is_none(network):
    (reply,) = network().ask("8892", h("fefd 0300 00000001 0000 0006 0101 0209 0301"))
    blocks = h("0101 0008 0000") + DEVICE_MAC + h("0504 0003 0209 02 00 0504 0003 0301 01 00")
    assert reply.startswith(h("fefd 0301 00000001 0000 001c") + blocks)


@pytest.mark.parametrize(("given", "held"), [("Pump-7", "pump-7"), ("a" * 63, "a" * 63)])
def test_good_names(network, given, held):
    net = network()
    net.client().controller.set(NAME, given.encode())
    assert net.get("station_name") == held


@pytest.mark.parametrize("name", ["", "7up", "-a", "a-", "a_b", "a.b", "a b", "é", "a\n", "a" * 64])
def test_names_that_break_the_manuals_rules_are_refused(network, refused, name):
    net = network()
    with refused(3):
        net.client().controller.set(NAME, name.encode())
    assert net.get("station_name") == "mlink-1"


@pytest.mark.parametrize(
    ("option", "value"), [(NAME, b"pump"), (IP, h("0a000005 ff000000 00000000"))]
)
def test_nothing_can_be_set_permanently_or_during_a_connection(network, refused, option, value):
    net = network()
    with refused(5):
        net.client().controller.set(option, value, permanent=True)
    with refused(6):
        net.connected().controller.set(option, value)
    assert (net.get("station_name"), net.get("ip")) == ("mlink-1", "192.168.100.100")


def test_a_new_address_is_served_and_a_factory_reset_undoes_it(network):
    net = network()
    net.client().controller.set(IP, h("0a000005 ffff0000 0a000001"))
    assert [net.get(key) for key in ("ip", "netmask", "gateway")] == [
        "10.0.0.5", "255.255.0.0", "10.0.0.1",
    ]  # fmt: skip
    net.connected().controller.set(0x0506, b"")
    assert (net.get("ip"), net.get("controllers")) == ("192.168.100.100", 0)


@pytest.mark.parametrize(
    "value", ["e0000001ffffff00", "7f000001ff000000", "0a0000ffffffff00", "0a000001ff00ff00", "0a"]
)
def test_addresses_that_no_host_can_have_are_refused(network, refused, value):
    with refused(3):
        network().client().controller.set(IP, h(value + "00000000"))


def test_it_advertises_itself_every_five_seconds(network):
    net = network()
    net.run(11_000)
    adverts = [(time, frame) for time, frame in net.sent() if frame.startswith(LLDP_GROUP)]
    assert [round(time, -2) for time, _ in adverts] == [0, 5000, 10_000]
    start = h("88cc 0208 07") + b"mlink-1" + h("0409 07") + b"port-001" + h("0602 0014")
    assert adverts[0][1][12:].startswith(start)


def test_it_answers_to_the_alias_that_its_neighbour_gives_it(network):
    net, alias = network(), h("0206 000f") + b"port-003.switch"
    assert not identify(net, alias)
    net.ask("88cc", h("0207 07") + b"switch" + h("0409 07") + b"port-003" + bytes(2), LLDP_GROUP)
    assert len(identify(net, alias)) == 1


@pytest.mark.parametrize(("wanted", "replies"), [("c0a86464", 1), ("c0a86465", 0)])
def test_arp(network, wanted, replies):
    asker = TESTER_MAC + h("c0a86401")
    request = h("0001 0800 0604 0001") + asker + bytes(6) + h(wanted)
    reply = h("0001 0800 0604 0002") + DEVICE_MAC + h(wanted) + asker
    assert [each[:28] for each in network().ask("0806", request, b"\xff" * 6)] == [reply] * replies


def test_a_ping_in_fragments_that_come_backwards_is_answered(network):
    net, ends = network(), {"src": h("c0a86401"), "dst": h("c0a86464"), "p": 1, "id": 7}
    echo = dpkt.icmp.ICMP.Echo(id=1, seq=2, data=bytes(range(250)) * 8)
    message = bytes(dpkt.icmp.ICMP(type=8, data=echo))
    assert not net.ask("0800", bytes(dpkt.ip.IP(**ends, offset=125, data=message[1000:])))
    first, second = net.ask("0800", bytes(dpkt.ip.IP(**ends, mf=1, data=message[:1000])))
    assert first[20:] + second[20:] == bytes(dpkt.icmp.ICMP(type=0, data=echo))
    assert (dpkt.ip.IP(first).mf, dpkt.ip.IP(second).mf, dpkt.in_cksum(first[:20])) == (1, 0, 0)
