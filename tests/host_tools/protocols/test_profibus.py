"""The DP master and its clients, and the decoding of what they say."""

import pytest

import mccsim
from benchmarks.profibus import telegram
from mccsim.bench import layout
from mccsim.bench.load import load
from mccsim.protocols.decoder import Decoder
from mccsim.protocols.frames import only_reads
from mccsim.protocols.pcap import CaptureWriter
from mccsim.protocols.profibus.telegrams import Telegram
from tests.support.frames import hex_
from tests.support.served import PATIENCE, ROOT, Served, command

# A start-up by pyprofibus, with other traffic that a bus has.
TRACE = {
    "DC 02 02": "-> 2: token from 2",
    "10 08 02 49 53 16": "-> pump: FDL status",
    "10 02 08 00 0A 16": "<- pump: OK",
    "68 05 05 68 88 82 6D 3C 3E F1 16": "-> pump: Slave_Diag",
    "68 0B 0B 68 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16": (
        "<- pump: not_ready prm_wanted master=none ident=1234"
    ),
    "68 0F 0F 68 88 82 5D 3D 3E 88 1E 01 00 12 34 01 00 00 00 D0 16": (
        "-> pump: Set_Prm lock watchdog=300 ms ident=1234 groups=01 user=00 00 00"
    ),
    "E5": "<- pump: acknowledge",
    "68 07 07 68 88 82 7D 3E 3E 13 21 37 16": "-> pump: Chk_Cfg 13 21 (4 bytes in, 2 out)",
    "68 05 05 68 08 02 7D 24 00 AB 16": "-> pump: Data_Exchange 24 00 auto start_cw",
    "68 05 05 68 08 02 7d 24 00 AB 16": "-> pump: Data_Exchange 24 00 (repeated)",
    "68 07 07 68 02 08 0A 24 40 00 50 C8 16": (
        "<- pump: auto runs ready current=80 %; diagnosis waiting"
    ),
    "68 07 07 68 FF 82 46 3A 3E 20 00 5F 16": "-> broadcast: Global_Control sync",
    "68 05 05 68 08 02 5D 01 02 6B 16": "<- ?: damaged: 68 05 05 68 08 02 5d 01 02 6b 16",
    "A2 09 02 7D 01 02 03 04 05 06 07 08 AC 16": "-> 9: Data_Exchange 01 02 03 04 05 06 07 08",
    "10 02 09 03 0E 16": "<- 9: service not active",
}


def test_a_bus_is_decoded_and_so_is_its_capture(tmp_path):
    decoder = Decoder(layout.of_plan(load(None, ["mcontrol@8,name=pump"], {}))[0])
    frames = [frame for byte in hex_("".join(TRACE)) for frame in decoder.feed(0, bytes([byte]))]
    assert [str(frame)[11:] for frame in frames] == list(TRACE.values())
    with CaptureWriter(tmp_path / "dp.pcap", "profibus", 0) as capture:
        for frame in frames:
            capture.write(frame)
    output = command("monitor", "--read", tmp_path / "dp.pcap", "--device", "mcontrol@8,name=pump")[
        1
    ]
    assert [line[11:] for line in output.splitlines()] == list(TRACE.values())


@pytest.mark.parametrize(
    ("fields", "frame"),
    [
        ((8, 2, 0x49), "10 08 02 49 53 16"),
        ((8, 2, 0x7D, b"\x13\x21", (62, 62)), "68 07 07 68 88 82 7D 3E 3E 13 21 37 16"),
        ((8, 2, 0x7D, bytes(range(1, 9))), "A2 08 02 7D 01 02 03 04 05 06 07 08 AB 16"),
    ],
)
def test_a_telegram_is_built_as_pyprofibus_builds_it(fields, frame):
    assert bytes(Telegram(*fields)) == hex_(frame)


@pytest.mark.parametrize("sap", range(55, 63))
def test_a_read_only_line_takes_only_the_services_that_read(sap):
    assert only_reads(telegram(0x88, 0x82, 0x6D, bytes((sap, 62)))) == (sap in (56, 57, 59, 60))
    assert not only_reads(telegram(8, 2, 0x6D, bytes((sap, 62))))


@pytest.fixture(scope="module")
def served():
    specs = "mcontrol@8,starter_type=rev_dol", "fs1135@3,starters=2", "mm200@5,protocol=profibus"
    with mccsim.Bench.start(*specs, timeout=PATIENCE) as bench:
        yield bench


@pytest.fixture
def bench(served):
    served.reset()
    served.timeout = PATIENCE
    return served


def test_a_lost_reply_is_asked_for_again_and_the_command_runs_once(bench):
    gateway = bench.device(3)
    gateway.connect()
    gateway.master.retries, bench.timeout = 100, 0.1
    bench.plant(3).fault("silent", count=1)
    gateway.outputs[:] = hex_("01 B0 02")
    gateway.exchange()
    bench.wait_until(lambda: gateway.motor(2).state in ("starting", "running"), PATIENCE)
    assert any(frame.text.endswith("(repeated)") for frame in bench.record.frames())
    assert bench.record.commands() == ["motor2.start"]


@pytest.mark.parametrize("kind", ["bad-check", "truncate", "wrong-address"])
def test_a_spoilt_reply_is_an_error_and_the_next_is_good(bench, kind):
    master = bench.device(8).master
    bench.plant(8).fault(kind, count=1)
    bench.timeout = 0.3
    with pytest.raises(mccsim.BusError):
        master.diagnosis()
    bench.timeout = PATIENCE
    bench.plant(8).fault("noise", 32)
    assert master.diagnosis().ident == 0x0C43


def test_the_clients_by_name(bench):
    starter, gateway, relay = map(bench.device, (8, 3, 5))
    starter.start_reverse()
    gateway.motor(1).start()
    relay.start()
    bench.advance(10)
    bench.wait_until(lambda: gateway.motor(1).current == 80)
    assert (starter.current, relay.current) == (80, 0.8 * bench.plant(5).flc)
    assert (starter.active_power, bench.plant(8).direction) == (pytest.approx(47.1, 0.01), "ccw")
    texts = " ".join(frame.text for frame in bench.record.frames())
    for text in ("motor1 running 80 A", "running, current_l1=80 A", "motor_load=80 %"):
        assert text in texts
    starter.release()
    assert starter.access == "bus_local"


def test_global_control(bench):
    relay = bench.device(5)
    relay.master.connect(0x3005, relay.master.configuration(), freeze=True, groups=2)
    relay.master.control("freeze", groups=2)
    bench.wait_until(lambda: "frozen" in relay.master.diagnosis().flags)


def test_a_client_whose_watchdog_has_run_out_is_refused_once(bench):
    starter = mccsim.MControl(bench.line(), 8, failsafe=True)
    starter.start()
    starter.master.request(61, hex_("88 01 01 00 0C 43 00"))
    bench.wait_until(lambda: bench.plant(8).dp_state == "wait_prm")
    with pytest.raises(mccsim.RefusedError, match="service not active"):
        starter.exchange()
    assert (starter.failsafe_active, starter.state) == (True, "ready")


def test_the_example_has_one_relay_on_two_buses():
    with mccsim.Bench.start(ROOT / "examples" / "profibus_cell.toml", timeout=PATIENCE) as cell:
        cell.device("fan-dp").start()
        cell.wait_until(lambda: cell.device("fan").state in ("starting", "running"))
        cell.device("fan").stop()
        cell.wait_until(lambda: cell.device("fan-dp").state == "ready")


def test_a_scan_finds_a_station(tmp_path):
    with Served("--device", "mcontrol@4", "--link", tmp_path / "dp"):
        words = "--port", tmp_path / "dp", "--protocol", "profibus", "--address", 4
        output = command("monitor", "--scan", *words, "--timeout", PATIENCE)[1]
    assert "found address 4: profibus at 19200 bit/s, 8E1" in output


def test_the_manuals_reset_from_a_master_through_two_processes(tmp_path):
    (tmp_path / "gateway.toml").write_text(
        '[[bus]]\nlink = "dp"\n[[bus.device]]\nkind = "fs1135"\nsubnetwork = "starters"\n'
        f'[[bus]]\nname = "starters"\nport = "{tmp_path / "mcd"}"\n'
    )
    with (
        Served("--device", "mcd3000@1-3,thermistor=on", "--link", tmp_path / "mcd") as starters,
        Served(tmp_path / "gateway.toml") as served,
        mccsim.Line(str(tmp_path / "dp"), timeout=PATIENCE) as line,
        served.control() as control,
    ):
        gateway = mccsim.Fs1135(line, 1, starters=3)
        starters.ctl("set", 3, "thermistor", "off")
        control.request("record", unit="starters", value=True)
        while gateway.motor(3).trip != "thermistor":
            pass
        gateway.motor(3).reset()
        assert [starters.ctl("get", n, "state") for n in (2, 3)] == ["tripped", "ready"]
        entries = bytes.fromhex(control.request("record", unit="starters")["entries"])
    decoder = Decoder(layout.of_bus("bus2", "mcd-master", 9600, "none", 1))
    frames = [str(frame)[11:] for frame in decoder.feed_record(entries)]
    at = frames.index("-> 3: B14 reset")
    assert frames[at - 2 : at + 2] == ["-> 3: address 03", "<- 3: ACK", frames[at], "<- 3: ACK"]
