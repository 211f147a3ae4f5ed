"""The MLink on the command line, in bench files, in the harness and on the live page."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest
from profinet.gsdml import load_gsdml

import mccsim
from mccsim.bench.load import load
from mccsim.demo.app import Demo
from tests.support import tshark
from tests.support.mlink import AUTO, RUN, command
from tests.support.served import PATIENCE, wait_for
from tests.support.served import command as run

ON = ("--interface", "none0")  # every mistake here is found before that is looked for


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mlink"], "give --interface"),
        (["mlink", "--link", "/tmp/x"], "give it an interface"),
        (["mlink", *ON, "--baud", "9600"], "Ethernet has no baud"),
        (["mlink", *ON, "--runtime", "micropython"], "only on a Linux host"),
        (["mlink", *ON, "--runtime", "rp2040"], "only on a Linux host"),
        (["mcd3000", *ON], "only PROFINET"),
        (["mlink", *ON, "--device", "mm200@2"], "already carries profinet"),
        (["mlink,motors=61", *ON], "from 1 to 60"),
        (["mlink,name=7up", *ON], "'7up' is its station name"),
        (["mlink,ip=300.1.1.1", *ON], "ip takes an address"),
        (["mlink,ip=192.168.100.255", *ON], "no device can have"),
        (["mlink,mac=01:00:00:00:00:01", *ON], "unicast"),
        (["mlink@1-2,ip=10.0.0.1", *ON], "both have the ip 10.0.0.1"),
        (["mlink,allow=1.1.1.1 1.1.1.2 1.1.1.3 1.1.1.4 1.1.1.5", *ON], "up to 4"),
        (["mlink,event1008.enabled=off", *ON], "no event has the ID 1008"),
        (["mlink,event2001.colour=red", *ON], "use enabled, severity, description"),
        (["mlink,event2001.description=Süd", *ON], "ASCII"),
        (["mlink,ident.nr_dol=0x102", *ON], "the same ident number"),
        (["mlink,backup_of=x", *ON], "no primary MLink is called 'x'"),
        (["mlink", "--device", "mlink@2,backup_of=mlink-1,motors=2", *ON], "a backup has no"),
        (["mlink", "--device", "mlink@2-3,backup_of=mlink-1", *ON], "only one device"),
    ],
)
def test_a_mistake_gets_one_message(words, message):
    status, _, errors = run("run", "--device", *words)
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors


def test_a_board_cannot_be_an_mlink(tmp_path):
    for words in (["build", "--out", tmp_path], ["flash", "--port", tmp_path / "none"]):
        status, _, errors = run(*words, "--board", "pico", "--device", "mlink")
        assert (status, "only on a Linux host" in errors) == (2, True)


def test_devices_describes_it():
    assert "profinet" in next(row for row in run("devices")[1].splitlines() if "mlink" in row)
    assert all(text in run("devices", "mlink")[1] for text in ("backup_of", "trip_id", "2084"))


def test_other_commands_do_not_load_it():
    code = "import sys, mccsim.cli.devices, mccsim.harness.bench; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "mccsim.serving.session" in loaded
    assert {
        "mccsim.devices.mlink.device",
        "mccsim.protocols.profinet.device.blocks",
        "dpkt",
    }.isdisjoint(loaded.split())


def test_the_gsdml_describes_what_the_device_has(network, tmp_path):
    keys = "device_id=0x1234,ident.breaker=0x77,ident.cbr_power=0x78"
    assert run("export", f"mlink,{keys}", "--out", tmp_path)[0] == 0
    (path,) = tmp_path.glob("GSDML-V2.35-*.xml")
    described = load_gsdml(path)
    assert (described.vendor_id, described.device_id, len(described.modules)) == (0x1A, 0x1234, 16)
    assert described.modules["breaker"].module_ident == 0x77
    slots = dict(enumerate(described.modules, 1))
    plugged = {
        slot: {at[0]: name for name, at in described.modules[key].allowed_subslots.items()}
        for slot, key in slots.items()
    }
    types = ",".join(f"motor{slot}.starter_type={key}" for slot, key in slots.items())
    (device,) = network(f"mlink,motors=16,{keys},{types}").bench.loop.bench.devices
    real = {
        (slot, subslot, module.ident, *submodule)
        for slot, module in device.modules().items()
        for subslot, submodule in module.submodules.items()
        if slot or not 2 <= subslot <= 5  # profinet-py plugs nothing into slot 0
    }
    assert real == {
        (s.slot, s.subslot, s.module_ident, s.submodule_ident, s.input_length, s.output_length)
        for s in described.build_io_slots(slots, plugged)
    }


def test_every_reference_in_the_gsdml_has_its_target():
    elements = list(ElementTree.fromstring(run("export", "mlink")[1]).iter())

    def values(key, tag=""):
        return [e.get(key) for e in elements if e.get(key) and e.tag.endswith(tag)]

    assert len(set(values("ID"))) == len(values("ID")) > 40
    assert {*values("ModuleItemTarget"), *values("SubmoduleItemTarget")} <= set(values("ID"))
    assert set(values("TextId")) == set(values("TextId", "}Text"))
    assert "placeholders" in " ".join(values("Value"))


def test_export_replaces_only_its_own_file_and_takes_no_markup(tmp_path):
    path = tmp_path / "mine.xml"
    assert [run("export", "mlink", "--out", path)[0] for _ in range(2)] == [0, 0]
    path.write_text("<mine/>")
    assert (run("export", "mlink", "--out", path)[0], path.read_text()) == (2, "<mine/>")
    assert run("export", 'mlink,name=a"/><x')[0] == 2


def test_a_scenario_waits_for_a_controllers_command(network):
    steps = """
    [[scenario]]
    name = "weld"
    autostart = true
    [[scenario.step]]
    when = "mlink-1 motor2.state == running"
    do = "fault mlink-1 motor2.trip_id 2026"
    [[scenario.step]]
    when = "mlink-1 motor2.trip == imposed"
    do = "fault mlink-1 offline --seconds 1"
    """
    net = network(scenarios=steps)
    command(net.connected(watchdog_ms=96), 2, AUTO | RUN)
    net.run(6000)
    assert (net.get("motor2.state"), net.get("watchdog_expiries")) == ("tripped", 1)


def test_a_bench_file_with_an_interface_is_tested_without_one(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text(
        '[[bus]]\ninterface = "none0"\n[[bus.device]]\nkind = "mlink"\nmotors = 2\n'
        'allow = ["192.168.100.254"]\nevent3073.description = "Go"\nmotor2.starter_type = "breaker"'
    )
    with mccsim.Bench.start(path, timeout=PATIENCE) as bench:
        device = bench.device()
        for motor in map(device.motor, (1, 2)):
            motor.start()
            assert motor.state == "running"
        assert device.motor(2).current_l1 == 80
        bench.wait_until(lambda: "Go" in [event.description for event in device.events()])
        texts = [frame.text for frame in bench.record.frames()]
    assert {"DCP Identify", "Connect done", "slot 1: Go"} <= set(texts)
    assert 2 < sum(text.startswith("cyclic data C100") for text in texts) < 8


def test_the_live_page_lines_up_its_starters_and_captures_its_frames(tmp_path):
    with Demo(PATIENCE) as demo:
        demo.serve(load(None, ["mlink,motors=3,motor2.panel=start_cw"], {}), master_on=True)
        tracked = list(demo.watch.tracked.values())
        assert [each.status["control"] for each in tracked] == ["panel"] * 3
        wait_for(lambda: [e.status["state"] for e in tracked] == ["ready", "running", "ready"])
        traffic = demo.watch.traffic["bus1"]
        with mccsim.Bench([traffic.bus], {"bus1": demo.ports["bus1"][0]}, None, PATIENCE) as bench:

            def is_traced():
                demo.watch.record()
                bench.device().motor(1).stop()
                return bench.device().read(0xAFF0) and traffic.report(False)["kept"] > 9

            wait_for(is_traced)
        assert traffic.report(True)["errors"] == 0
        (tmp_path / "trace.pcap").write_bytes(traffic.as_pcap())
    assert tshark.fields(tmp_path / "trace.pcap", "pn_dcp", "frame.number")
