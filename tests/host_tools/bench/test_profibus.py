"""Mistakes in a bench with PROFIBUS devices."""

import pytest

from benchmarks.benches import bus
from mccsim.bench.resolve import resolve
from mccsim.errors import UsageError

SUBNETWORK = bus(name="sub")
RELAY = bus("mm200,name=relay")


@pytest.mark.parametrize(
    ("buses", "message"),
    [
        ([bus("mcontrol@2")], "not an address from 3 to 125"),
        ([bus("mm200@126,protocol=profibus")], "not an address from 1 to 125"),
        ([bus("mcontrol", "mm200")], "it speaks modbus, but the bus already carries profibus"),
        ([bus("mcontrol", baud=115200)], "use 9600, 19200, 45450, 93750, 187500"),
        ([bus("mcontrol", parity="none")], "always has even parity"),
        ([bus("mcontrol", strict=True)], "strict is a Modbus rule"),
        ([bus("mcontrol", modbus_tcp="127.0.0.1:0")], "speaks the PROFIBUS protocol"),
        ([bus("fs1135,starters=24")], "from 1 to 23"),
        ([bus("fs1135,starters=2,motor3.load=1")], "not within motor1-2"),
        ([bus("fs1135,motor1.lod=1")], "did you mean 'load'"),
        ([bus("fs1135,subnetwork=sub")], "add a .*bus.* of that name"),
        ([bus("fs1135,subnetwork=sub"), bus("mcd3000", name="sub")], "with no devices"),
        ([bus("fs1135,subnetwork=sub,starters=1"), SUBNETWORK], "not both"),
        ([bus("fs1135@1-2,subnetwork=sub"), SUBNETWORK], "only one device can have subnetwork=sub"),
        ([bus("fs1135,subnetwork=sub", "fs1135@2,subnetwork=sub"), SUBNETWORK], "only one device"),
        ([bus("fs1135,subnetwork=sub"), bus(name="sub", baud=9600)], "first parameter sets"),
        ([bus("fs1135"), SUBNETWORK], "there are no devices"),
        ([bus("mm200,protocol=profibus,profibus_address=3")], "follows the address"),
        ([bus("mm200,protocol=profibus,same_as=rely"), RELAY], "did you mean 'relay'"),
        ([bus("mm200,protocol=profibus,same_as=relay,load=1"), RELAY], "give it to relay"),
        (
            [bus("mm200@1-2,protocol=profibus,same_as=relay"), RELAY],
            "only one device can have same_as",
        ),
        ([bus("mm200,same_as=relay"), RELAY], "unknown key 'same_as'"),
    ],
)
def test_it_is_refused_with_its_cure(buses, message):
    with pytest.raises(UsageError, match=message):
        resolve(buses)


def test_the_defaults():
    (found,) = resolve([bus("fs1135", "mcontrol", "mm200,protocol=profibus")])
    assert [group.units[0][1] for group in found.groups] == [1, 99, 125]
    assert (found.line.baud, found.line.parity) == (19200, "even")
