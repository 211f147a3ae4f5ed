"""The sequence of events."""

import struct
from datetime import timedelta
from itertools import pairwise

import pytest

from tests.support.mlink import AUTO, OFF, RESET, REVERSE, RUN, SOFT_LOCAL, command, event_ids

# The manual's table, as ranges and their gaps.
NO_ALARM = {8, 9, 18, *range(23, 28), *range(29, 33), 35, 37, 40, 42, 44, 46, 48, 50, 51, 52, 53}
NO_ALARM |= {65, 66, 68, 72, 73}
ALARMS = [1000 + n for n in range(1, 85) if n not in NO_ALARM] + [1105]
TRIPS = [2000 + n for n in range(1, 85) if n not in (17, 60, 61, 62, 63, 64)]
EVENTS = list(range(3070, 3122))


def notifications(net, since=0):
    """When each was sent, its sequence number and its AlarmId."""
    data = [(t, f) for t, f in net.sent(since) if f[18:20] == b"\xfc\x01" and f[24] == 0x11]
    return [(time, int.from_bytes(f[26:28]), int.from_bytes(f[86:88])) for time, f in data]


def test_a_trip_has_the_profiles_payload(network):
    net = network()
    client = net.connected()
    net.set("clock", "2030-01-01T00:00:00")
    net.advance(1.25)
    net.set("motor2.emergency_stop", "on")
    net.run(100)
    place, structure, payload = client.controller.connection.alarms[0]
    assert (place, structure) == ((2, 1), 0x1000)
    assert payload == (
        bytes.fromhex("0001 0000 70dbd881 0ee6b280 00000000 00000000 00000003 8000")
        + struct.pack(">H40sBl", 2018, b"TRIP: Emergency Stop", 1, 5)
    )


def test_every_id_of_the_manual_can_be_raised_and_no_other(network):
    net = network()
    client, wanted = net.connected([1]), []
    for signal, ids in (("alarm_id", ALARMS), ("trip_id", TRIPS), ("event_id", EVENTS)):
        for number in range(ids[0] - 1, ids[-1] + 2):
            if number not in ids:
                with pytest.raises(ValueError, match="takes the ID of"):
                    net.set(f"motor1.{signal}", number)
                continue
            net.set(f"motor1.{signal}", number)
            net.set(f"motor1.{signal}", 0)
            net.set("motor1.panel", "reset")
            sequences = {"alarm_id": [number, -number], "trip_id": [number, 3083, -number]}
            wanted += sequences.get(signal, [number])
    assert event_ids(client) == wanted
    found = {event.id: (event.description, event.severity) for event in client.events()}
    assert found[1019] == ("ALARM: Main Switch Supervision", 3)
    assert found[2005] == ("TRIP: External Trip 2", 5)
    assert found[3105] == ("EVENT: CA Switched to MControl Fieldbus ", 1)


def test_an_imposed_trip_holds_until_it_is_lifted(network):
    net = network()
    client = net.connected()
    net.bench.request("fault", unit=1, kind="motor1.trip_id", value=2026)
    command(client, 1, AUTO | RESET)
    assert net.get("motor1.state") == "tripped"
    net.bench.request("fault", unit=1, kind="clear")
    net.run(200)
    assert net.get("motor1.state") == "ready"


def test_a_stall_warns_trips_and_clears_with_each_events_own_time(network):
    net = network()
    client = net.connected()
    command(client, 1, AUTO | RUN)
    net.advance(10)
    net.set("motor1.stall", "on")
    net.advance(3600)
    command(client, 1, AUTO | RESET)
    assert event_ids(client) == [3093, 3073, 1001, -1001, 2001, 3083, -2001]
    times = [event.time for event in client.events()]
    assert times[4] - times[2] == timedelta(seconds=2)
    assert times[6] - times[2] >= timedelta(hours=1)


@pytest.mark.parametrize(
    ("signal", "value", "ids"),
    [
        ("overload", "on", [1006, 2006, 3083, -1006, 3095]),
        ("earth_fault", 30, [1002, -1002, 2002, 3083]),
        ("external_trip", "on", [2004, 3083]),
        ("thermistor", "on", [2007, 3083]),
        ("undercurrent", "on", [1010, -1010, 2010, 3083]),
        ("phase_loss", "l2", [1012, -1012, 2012, 3083]),
        ("position", "off", [3085, 1019, 3070]),
        ("position", "test", [3085, 3086]),
        ("position", "withdrawn", [3085, 1067, 3070]),
        ("hardware_local", "on", [3091]),
        ("gpi", 0b110001, [3113, 3121]),
        ("online", "off", [3101]),
    ],
)
def test_what_the_plant_reports(network, signal, value, ids):
    net = network()
    client = net.connected()
    command(client, 1, AUTO | RUN)
    net.advance(10)
    net.set(f"motor1.{signal}", value)
    net.advance(3600)
    assert event_ids(client) == [3093, 3073, *ids]


@pytest.mark.parametrize(
    ("starter_type", "ids"),
    [
        ("rev_dol", [3075, 3070, 3077, 3070]),
        ("actuator", [3079, 3070, 3080, 3070]),
        ("soft_starter", [3073, 3109, 3070]),
    ],
)
def test_starts_and_stops_by_type(network, starter_type, ids):
    net = network(f"mlink,motors=1,starter_type={starter_type}")
    client = net.connected()
    for bits in (RUN, OFF, REVERSE, OFF):
        command(client, 1, AUTO | bits)
        net.advance(8)
    command(client, 1, 0, SOFT_LOCAL)
    assert event_ids(client) == [3093, *ids, 3091]


def test_an_rcu_is_named_as_the_source(network):
    net = network("mlink,motors=1,starter_type=rev_dol_rcu")
    client = net.connected()
    for signal, word in (("terminal", "start_cw"), ("terminal", "start_ccw"), ("panel", "stop")):
        net.set(signal, word)
        net.advance(2)
    assert event_ids(client) == [3076, 3071, 3078, 3070]


def test_each_event_has_its_own_settings(network):
    net = network("mlink,event3083.enabled=off,event2018.severity=1000")
    client = net.connected([1])
    net.set("event2018.description", "Red button")
    net.set("motor1.emergency_stop", "on")
    net.run(100)
    assert [(e.id, e.severity, e.description) for e in client.events()] == [
        (2018, 1000, "Red button")
    ]
    assert (net.get("motor1.state"), net.get("event2001.severity")) == ("tripped", 5)


def test_the_whole_function_can_be_switched_off(network):
    net = network("mlink,motors=1,sequence_of_events=off")
    client = net.connected()
    command(client, 1, AUTO | RUN)
    assert event_ids(client) == []


def test_only_a_starters_own_controller_hears_of_it(network):
    net = network()
    one, other = net.connected([1]), net.connected([1, 2])
    net.set("event_id", 3110)
    net.run(100)
    assert [[event.slot for event in each.events()] for each in (one, other)] == [[1], [2]]


def test_an_event_is_sent_again_every_4_seconds_10_times_and_then_dropped(network):
    net = network()
    client = net.connected([1], cycle_ms=512)
    client.controller.connection.acknowledges_alarms = False
    net.set("motor1.event_id", 3110)
    net.set("motor1.event_id", 3111)
    net.run(45_000)
    sent = notifications(net)
    assert [number for *_, number in sent] == [3110] * 11 + [3111]
    assert [round(b[0] - a[0], -2) for a, b in pairwise(sent)] == [4000] * 11
    assert (net.get("dropped_alarms"), net.get("controllers")) == (1, 1)
    client.controller.connection.acknowledges_alarms = True
    net.run(20_000)
    assert [number for *_, number in notifications(net)[12:]] == [3111]


def test_a_lost_acknowledgement_brings_a_repeat_that_is_not_a_second_event(network):
    net = network()
    client = net.connected([1], cycle_ms=512)
    net.cable.loses = lambda frame: frame[18:20] == b"\xfc\x01" and len(notifications(net)) < 2
    net.set("motor1.event_id", 3110)
    net.set("motor1.event_id", 3111)
    net.run(10_000)
    assert [each[1:] for each in notifications(net)] == [(0xFFFF, 3110), (0xFFFF, 3110), (0, 3111)]
    assert event_ids(client) == [3110, 3111]
