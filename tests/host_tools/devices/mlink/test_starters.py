"""Modules, submodules, control access and command priority, by the manual's tables."""

import struct

import pytest

from tests.support.mlink import (
    AUTO,
    BUS_LOCAL,
    FAULT,
    LIFE,
    OFF,
    OVERLOAD_WARNING,
    READY,
    RESET,
    RESET_POSSIBLE,
    REVERSE,
    RUN,
    SOFT_LOCAL,
    TEST,
    WARNING,
    command,
)

COMMON = {2: (10, 0), 3: (6, 0), 4: (1, 1)}
COMMANDED = [
    "nr_dol",
    "nr_dol_rcu",
    "star_delta",
    "soft_starter",
    "rev_dol",
    "rev_dol_rcu",
    "actuator",
    "transparent",
    "c_feeder",
    "c_feeder_rcu",
    "transparent_with_control",
]
# Bytes in and out, by subslot.
SIZES = {
    **dict.fromkeys(COMMANDED, {1: (2, 2)} | COMMON),
    **dict.fromkeys(("feeder", "transparent_without_control"), {1: (2, 0)} | COMMON),
    "no_starter": {1: (2, 2), 4: (2, 1)},
    "breaker": {1: (2, 2), 2: (12, 0), 3: (12, 0), 4: (1, 1), 5: (16, 0)},
    "dc_feeder": {1: (2, 2), 2: (6, 0), 3: (6, 0), 4: (1, 1)},
}


@pytest.fixture
def one(network):
    def make(starter_type, options=""):
        net = network(f"mlink,motors=1,starter_type={starter_type}{options}")
        return net, net.connected()

    return make


@pytest.mark.parametrize("starter_type", SIZES)
def test_each_module_has_the_manuals_submodules(one, starter_type):
    _, client = one(starter_type)
    found = {p.subslot: each.submodule[1:] for p, each in client.expectation().items() if p.slot}
    assert found == SIZES[starter_type]
    assert [len(client.exchange(1, subslot)) for subslot in found] == [n for n, _ in found.values()]


@pytest.mark.parametrize("starter_type", [each for each in COMMANDED if each != "transparent"])
def test_run_and_off(one, starter_type):
    net, client = one(starter_type)
    assert command(client, 1, RUN) == (OFF, LIFE | READY)
    assert command(client, 1, AUTO | RUN) == (AUTO | RUN, LIFE)
    net.advance(8)
    assert net.get("motor1.current") == 80
    command(client, 1, AUTO | OFF)
    net.advance(5)
    assert command(client, 1, AUTO) == (AUTO | OFF, LIFE | READY)


def test_forward_is_clockwise(one):
    net, client = one("rev_dol")
    command(client, 1, AUTO | RUN)
    assert net.get("direction") == "cw"
    command(client, 1, AUTO | REVERSE)
    net.advance(2)
    assert (client.exchange(1)[0], net.get("direction")) == (AUTO | REVERSE, "ccw")


@pytest.mark.parametrize(
    ("starter_type", "bits", "status"),
    [
        ("rev_dol", RUN | REVERSE, OFF),
        ("rev_dol", OFF | REVERSE, OFF),
        ("actuator", RUN | REVERSE, OFF),
        ("nr_dol", RUN | OFF, OFF),
        ("nr_dol", RUN | REVERSE, RUN),  # bit 0 is reserved
    ],
)
def test_more_than_one_bit_of_the_group_means_off(one, starter_type, bits, status):
    _, client = one(starter_type)
    command(client, 1, AUTO | RUN)
    assert command(client, 1, AUTO | bits)[0] == AUTO | status


def test_a_transparent_starters_contactors_follow_their_bits(one):
    net, client = one("transparent")
    for contactors in (0b001, 0b101, 0b100, 0b110, 0b000):
        command(client, 1, AUTO | contactors)
        net.advance(2)
        assert client.exchange(1)[0] == AUTO | contactors


@pytest.mark.parametrize(
    ("starter_type", "on", "off"),
    [
        ("feeder", (RUN, LIFE), (WARNING | OFF, LIFE)),
        ("dc_feeder", (RUN, LIFE), (WARNING | OFF, LIFE)),
        ("transparent_without_control", (RUN, LIFE), (WARNING | OFF, LIFE)),
        ("no_starter", (0, LIFE), (0, LIFE)),
    ],
)
def test_types_without_commands_follow_their_main_switch(one, starter_type, on, off):
    net, client = one(starter_type)
    assert tuple(client.exchange(1)) == on
    net.set("position", "off")
    assert tuple(client.exchange(1)) == off


def test_auto_mode_outlasts_its_bit_until_another_station_takes_over(one):
    net, client = one("nr_dol")
    command(client, 1, AUTO)
    with pytest.raises(ValueError, match="holds Auto"):
        net.set("access", "bus_local")
    assert (command(client, 1, RUN)[0], net.get("access")) == (AUTO | RUN, "remote")
    net.set("access", "bus_local")
    assert command(client, 1, OFF)[0] == RUN
    net.set("panel", "stop")
    assert client.exchange(1)[0] == OFF


@pytest.mark.parametrize(("bit", "access"), [(SOFT_LOCAL, "soft_local"), (BUS_LOCAL, "bus_local")])
def test_auto_has_priority_over_the_local_modes(one, bit, access):
    net, client = one("nr_dol")
    assert command(client, 1, AUTO, bit)[0] == AUTO | OFF
    assert (command(client, 1, RUN, bit)[0], net.get("access")) == (OFF, access)
    net.set("terminal", "start_cw")
    assert client.exchange(1)[0] == (RUN if bit == SOFT_LOCAL else OFF)


def test_hardware_local_has_priority_over_auto(one):
    net, client = one("nr_dol", ",hardware_local=on")
    assert (command(client, 1, AUTO | RUN)[0], net.get("access")) == (OFF, "hardware_local")
    net.set("hardware_local", "off")
    assert client.exchange(1)[0] == AUTO | RUN


def test_an_overload_warns_trips_cools_and_is_reset(one):
    net, client = one("nr_dol", ",load=2")
    command(client, 1, AUTO | RUN)
    net.advance(10)
    _, to_trip, _ = struct.unpack(">3H", client.exchange(1, 3))
    net.advance(to_trip - 2)
    assert client.exchange(1)[0] == WARNING | AUTO | OVERLOAD_WARNING | RUN
    net.advance(3)
    assert command(client, 1, AUTO | RESET)[0] & (FAULT | OFF) == FAULT | OFF
    command(client, 1, AUTO)
    thermal, to_trip, to_reset = struct.unpack(">3H", client.exchange(1, 3))
    assert (thermal, to_trip) == (100, 0xFFFF)
    net.advance(to_reset)
    assert tuple(client.exchange(1)) == (FAULT | AUTO | OFF, LIFE | RESET_POSSIBLE)
    assert command(client, 1, AUTO | RESET) == (AUTO | OFF, LIFE | READY)


def test_contactors_work_in_the_test_position(one):
    net, client = one("nr_dol", ",position=test")
    assert (command(client, 1, AUTO | RUN), net.get("current")) == ((AUTO | RUN, LIFE | TEST), 0)


def test_measurements(one):
    net, client = one("nr_dol", ",flc=50,load=0.9")
    command(client, 1, AUTO | RUN)
    net.advance(10)
    kilowatts = 3**0.5 * 400 * 45 * 0.85 / 1000
    assert struct.unpack(">Hff", client.exchange(1, 2)) == pytest.approx(
        (90, kilowatts, 0.85), 1e-3
    )


def test_a_dc_feeder_measures_trips_and_is_reset(one):
    net, client = one("dc_feeder", ",voltage=220")
    assert struct.unpack(">Hf", client.exchange(1, 2)) == pytest.approx((80, 17.6))
    net.set("external_trip", "on")
    net.set("external_trip", "off")
    assert tuple(client.exchange(1)) == (FAULT | OFF, LIFE | RESET_POSSIBLE)
    assert command(client, 1, AUTO | RESET) == (AUTO | RUN, LIFE)


@pytest.mark.parametrize(("starter_type", "inputs"), [("feeder", "34"), ("no_starter", "3412")])
def test_general_inputs_and_outputs(one, starter_type, inputs):
    net, client = one(starter_type, ",gpi=0x1234")
    assert (client.exchange(1, 4, b"\xa5").hex(), net.get("gpo")) == (inputs, 0xA5)


@pytest.mark.parametrize("signal", ["motor1.online", "switchgear_bus"])
@pytest.mark.parametrize(("starter_type", "status"), [("nr_dol", (0, 0)), ("breaker", (3, 0))])
def test_a_starter_that_is_missing_has_no_life_bit(one, signal, starter_type, status):
    net, client = one(starter_type)
    net.set(signal, "off")
    assert (command(client, 1, AUTO | 0b110), net.get("state")) == (status, "ready")
    assert net.get("access") == "bus_local"


def test_a_breaker_closes_measures_and_opens(one):
    net, client = one("breaker", ",flc=1000")
    assert command(client, 1, 0b10) == (0b0100_0101, 0)
    assert command(client, 1, AUTO | 0b10) == (0b0000_1001, 0x80)
    net.advance(5)
    assert command(client, 1, AUTO | 0b11) == (0b0100_1001, 0x80)
    assert struct.unpack(">3L", client.exchange(1, 2)) == (800, 800, 800)
    assert struct.unpack(">3f", client.exchange(1, 3)) == (400, 400, 400)
    powers = struct.unpack(">4f", client.exchange(1, 5))
    assert powers == pytest.approx((0.85, 471.1, 292.0, 554.3), 1e-3)
    assert command(client, 1, AUTO | 0b01)[0] == 0b0100_0101
    net.set("hardware_local", "on")
    net.set("position", "test")
    assert command(client, 1, AUTO | 0b10) == (0b0100_0110, 0b0000_0100)


@pytest.mark.parametrize(
    ("signal", "value", "healthy", "reason", "undervoltage"),
    [
        ("load", 3, 0.8, 0b001, 0),
        ("load", 12, 0.8, 0b010, 0),
        ("load", 5, 0.8, 0b011, 0),
        ("earth_fault", 30, 0, 0b100, 0),
        ("supply_loss", "on", "off", 0b111, 1),
    ],
)
@pytest.mark.parametrize("reset", [0b0100, 0b1000])
def test_a_breakers_release_reason(one, signal, value, healthy, reason, undervoltage, reset):
    net, client = one("breaker")
    command(client, 1, AUTO | 0b10)
    net.set(signal, value)
    net.advance(3600)
    first, second = client.exchange(1)
    assert (first >> 2 & 3, first >> 5 & 1, second >> 4 & 7) == (0b11, undervoltage, reason)
    net.set(signal, healthy)
    assert command(client, 1, AUTO | reset) == (0b0100_0101, 0x80)


def test_a_change_of_type_interrupts_only_the_controller_that_has_that_slot(network, refused):
    net = network()
    one, other = net.connected([1]), net.connected([2])
    net.set("motor1.starter_type", "actuator")
    with refused(0xCF81FD0D):
        one.exchange(1)
    assert other.exchange(2)[1] == LIFE | READY
