"""Several controllers, and a redundant pair."""

import pytest

from mccsim import BadReplyError, NoReplyError
from tests.support.mlink import AUTO, OFF, RUN, command, event_ids

PAIR = ("mlink,name=ml-0000000678,motors=2", "mlink@2,backup_of=ml-0000000678")
PRIMARY, ERROR = 1, 2


def states(net, count=2):
    return [net.get(f"motor{n}.state") for n in range(1, count + 1)]


def test_four_controllers_run_their_own_starters_and_a_fifth_is_refused(network, refused):
    net = network("mlink,motors=5")
    clients = [net.connected([slot]) for slot in (1, 2, 3, 4)]
    for slot, client in enumerate(clients, 1):
        assert command(client, slot, AUTO | RUN)[0] == AUTO | RUN
    with refused(0xDB814004):
        net.connected([5])
    clients[0].disconnect()
    assert command(net.connected([5]), 5, AUTO | RUN)[0] == AUTO | RUN


def test_a_starter_has_one_owner(network):
    net = network()
    owner, other = net.client(), net.client()
    control = {p: each for p, each in owner.expectation([1]).items() if p == (1, 1)}
    owner.controller.connect(control, 32)
    other.connect([1, 2])
    locked = {(1, subslot): 0x8180 for subslot in (1, 2, 3, 4)}
    assert other.controller.connection.differences == {(1, 0): 2} | locked
    with pytest.raises(BadReplyError):
        command(other, 1, AUTO | RUN)
    assert net.get("motor1.state") == "ready"


@pytest.mark.parametrize(
    ("failsafe", "state"), [("stop", "ready"), ("trip", "tripped"), ("none", "running")]
)
def test_failsafe_is_only_for_the_lost_controllers_starters(network, failsafe, state):
    net = network(f"mlink,motors=3,failsafe={failsafe},motor3.access=remote")
    lost, kept = net.connected([1], watchdog_ms=96), net.connected([2], watchdog_ms=96)
    command(lost, 1, AUTO | RUN)
    command(kept, 2, AUTO | RUN)
    net.advance(10)
    lost.vanish()
    net.run(200)
    assert states(net) == [state, "running"]
    assert [net.get(f"motor{n}.failsafe_active") for n in (1, 2, 3)] == [True, False, False]


def test_a_lost_controller_is_not_taken_for_one_that_opens_every_contactor(network):
    net = network("mlink,motors=1,starter_type=transparent,failsafe=none")
    client = net.connected()
    command(client, 1, AUTO | 0b001)
    client.disconnect()
    net.advance(10)
    assert (net.get("state"), net.get("failsafe_active")) == ("running", True)


def test_failsafe_spares_a_starter_that_is_in_local(network):
    net = network()
    client = net.connected()
    net.set("motor1.panel", "start_cw")
    client.disconnect()
    net.advance(10)
    assert (net.get("motor1.state"), net.get("motor1.failsafe_active")) == ("running", False)


def test_only_the_listed_addresses_are_let_in(network, refused):
    net = network("mlink,motors=1,allow=172.16.4.11 192.168.100.254")
    listed, stranger = net.connected(), net.client()
    with refused(0xDE80B600):
        stranger.read(0xAFF0)
    with refused(0xDB814006):
        stranger.controller.connect(listed.expectation(), 32)
    assert net.get("controllers") == 1


def test_alone_it_is_always_primary_and_never_in_error(network):
    client = network().connected()
    for subslot in (2, 3, 4, 5):
        assert client.exchange(0, subslot, b"\1") == bytes([PRIMARY])


@pytest.fixture
def pair(network):
    net = network(*PAIR)
    clients = [net.connected(name=f"ml-0000000678-{n}", watchdog_ms=96) for n in (1, 2)]
    for client in clients:
        command(client, 1, AUTO | RUN)
    net.advance(10)
    return net, *clients


def roles(*clients):
    return [client.exchange(0, 2)[0] for client in clients]


def test_a_pair_has_two_addresses_and_obeys_only_through_its_primary(pair):
    net, first, second = pair
    assert [net.get("ip", unit) for unit in (1, 2)] == ["192.168.100.100", "192.168.100.101"]
    assert roles(first, second) == [PRIMARY, 0]
    assert command(second, 2, AUTO | RUN)[0] == OFF
    assert second.exchange(1)[0] == AUTO | RUN


def test_switch_over_acts_on_a_rising_edge_at_the_primary(pair):
    net, first, second = pair
    second.exchange(0, 3, b"\1")
    assert roles(first, second) == [PRIMARY, 0]
    first.exchange(0, 2, b"\1")
    net.run(500)
    assert roles(first, second) == [0, PRIMARY]
    assert (event_ids(first, 0), event_ids(second, 0)) == ([3104], [3103])
    assert (net.get("motor1.state"), net.get("motor1.starts")) == ("running", 1)
    assert command(second, 1, AUTO | OFF)[0] == AUTO | OFF


def test_a_lost_connection_switches_over_in_place_of_failsafe(pair):
    net, first, second = pair
    first.vanish()
    net.run(1000)
    assert (roles(second), states(net)) == ([PRIMARY], ["running", "ready"])
    assert not net.get("motor1.failsafe_active")


def test_with_no_switch_over_failsafe_comes_after_250_ms(pair):
    net, first, second = pair
    second.disconnect()
    first.disconnect()
    net.run(240)
    assert net.get("motor1.state") == "running"
    net.run(20)
    assert (net.get("motor1.state"), net.get("primary")) == ("ready", True)


def test_starters_that_nobody_commands_through_the_new_primary_go_to_failsafe(network):
    net = network(*PAIR)
    first = net.connected(name="ml-0000000678-1")
    second = net.connected([2], name="ml-0000000678-2")
    for client, slot in ((first, 1), (first, 2), (second, 2)):
        command(client, slot, AUTO | RUN)
    net.advance(10)
    first.disconnect()
    net.run(300)
    assert states(net) == ["ready", "running"]


def test_the_backup_takes_over_when_the_primary_loses_power(pair):
    net, first, second = pair
    net.bench.request("power", unit=1, value="off")
    with pytest.raises(NoReplyError):
        first.exchange(1)
    assert (roles(second), states(net)[0]) == ([PRIMARY | ERROR], "running")
    net.bench.request("power", unit=1, value="on")
    assert (roles(second), event_ids(second, 0)) == ([PRIMARY], [3103, 1105, -1105])


def test_the_backup_takes_over_when_the_primary_loses_its_switchgear_bus(pair):
    net, first, second = pair
    net.set("switchgear_bus", "off")
    net.run(500)
    assert (roles(first, second), states(net)[0]) == ([0, PRIMARY], "running")


def test_without_their_link_there_is_an_error_and_no_switch_over(pair):
    net, first, second = pair
    net.set("redundancy_link", "off")
    first.exchange(0, 2, b"\1")
    assert roles(first, second) == [PRIMARY | ERROR, ERROR]
