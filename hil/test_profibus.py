"""What PROFIBUS DP-V0 asks of any slave."""

import time

import pytest

import mccsim

pytestmark = pytest.mark.needs("profibus")

SET_PRM, SERVICE_NOT_ACTIVE = 61, 3
IDENTS = {"mcontrol": 0x0C43, "mm200": 0x3005}
PARAMETERS = {"fs1135": bytes((4, 2, 5))}
OUTPUT_SIZES = {"fs1135": 3, "mcontrol": 2, "mm200": 240}
LONGER_THAN_ANY_GAP = 0.5


def telegram(*body):
    header = (0x68, len(body), len(body), 0x68) if len(body) > 3 else (0x10,)
    return bytes((*header, *body, sum(body) % 256, 0x16))


@pytest.fixture
def description(master, bus_unit):
    """The ident number, a configuration and parameters."""
    ident = IDENTS.get(bus_unit.kind) or master.diagnosis().ident
    configuration = b"\x13\x21" if bus_unit.kind == "mcontrol" else master.configuration()
    return ident, configuration, PARAMETERS.get(bus_unit.kind, b"")


@pytest.fixture
def zeros(bus_unit):
    return bytes(OUTPUT_SIZES[bus_unit.kind])


def test_it_answers_fdl_status_and_says_what_it_is(line, master, bus_unit):
    reply = line.exchange(telegram(bus_unit.address, 2, 0x49), lambda data: data[5:] and data)
    assert reply == telegram(2, bus_unit.address, 0x00)
    assert master.diagnosis().ident == IDENTS.get(bus_unit.kind, master.diagnosis().ident)


@pytest.mark.needs("writes")
def test_a_damaged_telegram_and_another_stations_get_no_reply(bench, line, master, bus_unit):
    other = next(n for n in range(120, 0, -1) if n not in {unit.address for unit in bench.units})
    line.send(telegram(other, 2, 0x49))
    line.send(telegram(bus_unit.address, 2, 0x49)[:-2] + b"\0\x16")
    time.sleep(LONGER_THAN_ANY_GAP)
    assert line.receive() == b""
    assert master.diagnosis()


@pytest.mark.needs("writes")
def test_it_refuses_another_ident_number_and_another_configuration(master, description, refused):
    ident, configuration, parameters = description
    with refused(0x40):
        master.connect(ident ^ 1, configuration, parameters)
    with refused(0x04):
        master.connect(ident, b"\x10", parameters)
    with refused(SERVICE_NOT_ACTIVE):
        master.exchange(b"\0")


@pytest.mark.needs("writes")
def test_it_belongs_to_one_master_at_a_time(line, master, description, zeros, refused):
    second = mccsim.DpMaster(line, master.address, master_address=1)
    master.connect(*description)
    with refused(SERVICE_NOT_ACTIVE):
        second.connect(*description)
    assert len(master.exchange(zeros)) == len(second.read_inputs())
    assert second.read_outputs() == zeros
    master.disconnect()


@pytest.mark.needs("writes")
def test_a_repeat_is_not_carried_out(line, master, description, zeros):
    master.connect(*description)
    size = 9 + len(master.exchange(zeros))
    for control, last in ((0x6D, 0), (0x7D, 1)):
        request = telegram(master.address, 2, control, *zeros[1:], last)
        line.exchange(request, lambda data: data if len(data) >= size else None)
    assert mccsim.DpMaster(line, master.address, master_address=1).read_outputs() == zeros


@pytest.mark.needs("writes")
def test_its_watchdog_ends_the_exchange(bench, line, master, description):
    ident, configuration, parameters = description
    master.connect(*description)
    master.request(SET_PRM, bytes((0x88, 10, 1, 0, *ident.to_bytes(2), 0)) + parameters)
    onlooker = mccsim.DpMaster(line, master.address, master_address=1)
    bench.wait_until(lambda: "prm_wanted" in onlooker.diagnosis().flags)
    assert (onlooker.diagnosis().master, onlooker.configuration()) == (None, configuration)
