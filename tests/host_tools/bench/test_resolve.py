import argparse

import pytest

from mccsim.cli import run
from mccsim.errors import UsageError
from mccsim.serving.runtimes import load
from tests.support.served import command

BENCH = """\
[[bus]]
name = "starters"
baud = 19200

[[bus.device]]
kind = "mcd3000"
address = "1-2"
name = "pump"
load = 0.9

[[bus]]
link = "meters"

[[bus.device]]
kind = "map.csv"
address = 1
functions = [3, 6]
"""


@pytest.fixture
def buses(write_map, tmp_path):
    write_map("reference\n40001")

    def buses(text=None, *arguments):
        parser = argparse.ArgumentParser()
        run.add_arguments(parser)
        file = [] if text is None else [str(write_map(text, "bench.toml"))]
        return run.plan(parser.parse_args([*file, *arguments])).buses

    return buses


@pytest.mark.parametrize(
    "content", [BENCH, BENCH.encode("utf-8-sig"), BENCH.replace("\n", "\r\n").encode("utf-16")]
)
def test_a_bench_file(buses, tmp_path, content):
    starters, meters = buses(content)
    assert (starters.line.baud, starters.line.parity) == (19200, "none")
    assert starters.groups[0].units == [("pump-1", 1), ("pump-2", 2)]
    assert starters.groups[0].settings == [("load", 0.9)]
    assert (meters.name, meters.line.baud, meters.line.parity) == ("bus2", 19200, "even")
    assert meters.groups[0].units == [("bus2-map-1", 1)]
    assert meters.link.target == str(tmp_path / "meters")


def test_the_command_line_adds_to_the_first_bus(buses):
    first, second = buses(BENCH, "--device", "mcd-remote@9", "--baud", "1200", "--link", "here")
    assert (first.line.baud, first.link.target, second.line.baud) == (1200, "here", 19200)
    assert first.groups[1].units == [("starters-mcd-remote-9", 9)]


def test_a_maps_path_may_hold_an_at_sign_or_a_comma(buses, write_map):
    path = write_map("reference\n40001", "a@b,c.CSV")
    (bus,) = buses(None, "--device", f"{path}@3-4,revision=1.10")
    assert [address for _, address in bus.groups[0].units] == [3, 4]
    assert (2, "1.10") in bus.groups[0].map.options["identity"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("load =", "laod =", "line 9: unknown key 'laod'; did you mean 'load'"),
        ("0.9", "90", "line 9: load takes a number from 0 to 20"),
        ("0.9", "0,9", "not valid TOML.*line 9"),
        ("19200", "38400", "line 3: the MCD protocol has no 38400"),
        ('"1-2"', '"2-1"', "line 7: '2-1' is not an address"),
        ('"mcd3000"', '"mcd300"', "line 6: .*did you mean 'mcd3000'"),
        ('kind = "mcd3000"\n', "", "line 5: the device has no kind"),
        ("[3, 6]", "[3, 9]", "line 17: functions takes some of"),
        ('link = "meters"', 'link = "a"\nport = "b"', "line 13: a bus has one of"),
        ('link = "meters"', 'name = "pump-1"', "line 12: the name 'pump-1' is already used"),
        ('"starters"', '"control"', "line 2: a bus's name is one word"),
        ('"starters"', '"7"', "line 2: .*taken for an address"),
        ("[[bus]]\nname", "format = 2\n[[bus]]\nname", "line 1: this mccsim reads format 1"),
        ('[[bus.device]]\nkind = "map', '[[device]]\nkind = "map', "line 14: unknown key 'device'"),
        ('[[bus.device]]\nkind = "map', '[bus.device]\nkind = "map', "double brackets"),
    ],
)
def test_a_mistake_in_a_bench_file_is_named_with_its_line(buses, old, new, message):
    assert old in BENCH
    with pytest.raises(UsageError, match=f"bench.toml.*{message}"):
        buses(BENCH.replace(old, new))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to run"),
        ("--device mcd3000@100", "--device mcd3000@100: '100' is not an address from 1 to 99"),
        ("--device mcd3000@1-3 --device mcd-remote@3", "address 3 is taken by mcd3000-3"),
        ("--device mcd3000 --device mcd-remote@2,protocol=modbus", "already carries mcd"),
        ("--device mcd3000,protocol=modbus", "protocol takes one of mcd"),
        ("--device mcd3000,load", "not key=value"),
        ("--device mcd3000,load=1,load=2", "given twice"),
        ("--device mcd3000,state=running", "unknown key 'state'"),
        ("--device mcd3000,par61=1", "unknown key 'par61'"),
        ("--device mcd3000,par²=1", "unknown key"),
        ("--device mcd3000,par23=2", "par23 follows the address"),
        ("--device mcd3000,par20=2,mode=remote", "par20 fixes the mode"),
        ("--device absent.csv@1", "absent.csv: cannot read it"),
        ("--device mcd3000 --baud fast", "--baud: baud takes a whole number"),
        ("--device mcd3000 --strict", "--strict: strict is a Modbus rule"),
    ],
)
def test_a_mistake_on_the_command_line_is_named_with_its_option(buses, arguments, message):
    with pytest.raises(UsageError, match=message):
        buses(None, *arguments.split())


def test_a_runtime_refuses_what_it_cannot_do(buses, tmp_path):
    strict = buses(None, "--device", f"{tmp_path}/map.csv", "--strict")
    with pytest.raises(UsageError, match="use --runtime rp2040"):
        load("cpython").check(strict, None)
    with pytest.raises(UsageError, match="has 2 ports"):
        load("rp2040").check(strict * 3, None)


def test_devices_lists_kinds_signals_and_maps(write_map):
    assert [line.split()[0] for line in command("devices")[1].splitlines()[1:3]] == [
        "mcd3000",
        "mcd-remote",
    ]
    assert "load 0 to 20 0.8" in " ".join(command("devices", "mcd3000")[1].split())
    listing = command("devices", write_map("reference,name,default\n30002,volts,230"))[1]
    assert listing.splitlines()[1].split() == ["input", "1", "volts", "u16", "r", "230"]
    assert command("devices", "mm2000")[0] == command("frobnicate")[0] == 2


def test_each_kind_brings_its_manuals_line_and_address(buses):
    for spec, expected in (("mm200", (115200, "none", 254)), ("mns-gateway", (19200, "even", 247))):
        (bus,) = buses(None, "--device", spec)
        assert (bus.line.baud, bus.line.parity, bus.groups[0].units[0][1]) == expected


def test_a_motors_settings_can_be_dotted_keys_or_a_table(buses):
    start = '[[bus]]\n[[bus.device]]\nkind = "mns-gateway"\n'
    for keys in ("motor1-2.load = 1", '"motor1-2.load" = 1', "[bus.device.motor1-2]\nload = 1"):
        assert buses(start + keys)[0].groups[0].settings == [("motors", 128), ("motor1-2.load", 1)]
    with pytest.raises(UsageError, match=r"line 4: motor2\.load takes a number"):
        buses(start + "motor2.load = 99")


def test_a_relays_setpoints_take_units_words_and_lists(buses):
    keys = "jam_level = 2.5\nmotor_fla = false\noutput_3 = 'Any_Trip'\nuser_map = [30336, 30310]"
    (bus,) = buses(f'[[bus]]\n[[bus.device]]\nkind = "mm200"\n{keys}')
    given = {address: words for _, address, words in dict(bus.groups[0].settings)["registers"]}
    assert given == {0x02CE: [250], 0x0129: [10001], 0x05EC: [0x8002], 0x020B: [30336, 30310]}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mm200@255", "from 1 to 254"),
        ("mm200 --baud 4800", "mm200 has no 4800 bit/s"),
        ("mm200,slave_address=3", "follows the address"),
        ("mm200,starter_type=reversng", "did you mean 'reversing'"),
        ("mm200,jam_level=1", "outside 1.01 to 4.51"),
        ("mm200,comm_failure_trip=7", "not a multiple of 5"),
        ("mm200,overload_curve=1+2", "at most 1"),
        ("mm200,motor_name=" + "x" * 21, "longer than 20"),
        ("mm200,motor_load=3", "unknown key"),
        ("mns-gateway --baud 57600", "no 57600 bit/s"),
        ("mns-gateway,motors=129", "from 1 to 128"),
        ("mns-gateway,motors=4,motor5.load=1", "within motor1-4"),
        ("mns-gateway,motor1.laod=1", "did you mean 'load'"),
        ("mns-gateway,data_map=none.csv", "cannot read it"),
        ("mns-gateway,backup_of=a", "no primary gateway is called 'a'"),
        ("mns-gateway,backup_of=a,motors=4", "give it to its primary"),
        ("mns-gateway,name=a --device mns-gateway@1-2,backup_of=a", "only one device"),
        ("mcd3000 --modbus-tcp 5020", "--modbus-tcp: this bus speaks the MCD protocol"),
    ],
)
def test_a_mistake_about_a_relay_or_a_gateway(buses, words, message):
    with pytest.raises(UsageError, match=message):
        buses(None, "--device", *words.split())


def test_the_emulated_chip_has_no_network(buses):
    with pytest.raises(UsageError, match="--modbus-tcp: the emulated chip has no network"):
        load("rp2040").check(buses(None, "--device", "mm200", "--modbus-tcp", "0"), None)
