"""For fuzzing: each target takes any bytes, and raises if the code under it misbehaves.

A bus's input is cut at each FE byte. Every piece goes once as it is, with a spoilt check, and
once as the contents of a good frame, since no fuzzer would find the checks by itself.
"""

import atexit
import json
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from benchmarks.benches import bus, fragment, rtu
from benchmarks.profibus import telegram
from mccfw import can
from mccfw.devices.mm200 import history
from mccfw.protocols.modbus.tcp import TcpServer
from mccfw.runtime import state_file
from mccfw.runtime.loop import Loop
from mccsim.bench import layout
from mccsim.bench.dry_run import DryRun
from mccsim.bench.load import load
from mccsim.bench.resolve import LINE_OPTIONS, resolve
from mccsim.bench.state import file_name
from mccsim.config.plan import Plan
from mccsim.config.registry import KINDS
from mccsim.errors import UsageError
from mccsim.maps.reader import read_map
from mccsim.protocols.decoder import Decoder
from tests.support import devicenet as dn
from tests.support import mlink
from tests.support.frames import ACK, address
from tests.support.virtual import VirtualBench
from tests.support.wire import FIELD_MAP

_QUIET_MS = 100
_VALUES = (
    "0", "1", "2", "-1", "1.5", "9600", "1e999", "nan", "9" * 30, "true", "[]", "[1, [2]]", "{}",
    "{ a = 1 }", "2030-06-15T08:00:00", "08:00:00", '""', '"1-2"', '"modbus"', '"profibus"',
    '"devicenet"', '"x"', '"\\u0000"', '"\u00b2"', '"set 1 load \'"', '"set 1 load nan"',
    '"fault 1 delay --count x"', '"1 state == 3"', '"1 load > 1e999"', '"bus1 baud > 1"',
)  # fmt: skip
_HISTORY = history.COUNTERS + history.LAST_TRIP + history.LEARNED + history.TIMES


_SCRATCH = tempfile.TemporaryDirectory()
_FOLDER = Path(_SCRATCH.name)
atexit.register(_SCRATCH.cleanup)


@cache
def _staged(*specs, **settings):
    return VirtualBench(Path(tempfile.mkdtemp(dir=_FOLDER)), *specs, **settings)


def _fresh(*specs, **settings):
    """Compiling a bench takes far longer than any run on it."""
    bench = _staged(*specs, **settings)
    bench.line.take()
    bench.loop = Loop(bench.loop._directory, bench.loop._platform)
    bench.loop.start()
    return bench


def _pieces(data):
    return [piece[:240] for piece in data.split(b"\xfe")[:20] if piece]


def _recovered(bench):
    bench.pause(_QUIET_MS)
    for unit in bench.request("list"):
        bench.request("power", unit=unit["name"], value="cycle")
    bench.ask(b"", _QUIET_MS)
    return bench


def modbus(data):
    (_FOLDER / "field.csv").write_text(FIELD_MAP)
    bench = _fresh(f"{_FOLDER}/field.csv@1", "mns-gateway@2,motors=2")
    tables = bench.loop.bench.devices[0].unit.tables
    for piece in _pieces(data):
        body = bytes([piece[0] % 4]) + piece[1:]
        before, good = [bytes(table.data) for table in tables], rtu(body)
        bad = good[:-2] + bytes([good[-2] ^ 0x55, good[-1] ^ 0x55])
        holds_a_frame = any(
            rtu(bad[at : end - 2]) == bad[at:end]
            for end in range(4, len(bad) + 1)
            for at in range(end - 3)
        )
        answered = bench.ask(bad, _QUIET_MS)
        assert holds_a_frame or (answered, before) == (b"", [table.data for table in tables])
        reply = bench.ask(good, _QUIET_MS)
        assert holds_a_frame or not reply or (body[0] in (1, 2) and reply[0] == body[0])
    assert _recovered(bench).ask(rtu(b"\1\7")) == rtu(b"\1\7\0")


def modbus_tcp(data):
    bench = _fresh("mm200@1", "mns-gateway@2,motors=2")
    server = TcpServer(bench.loop.bench.buses[0].context.writes.drain)
    server.units = bench.loop.bench.buses[0].rtu.units
    for piece in _pieces(data):
        used, _ = server.answer(piece) or (0, [])
        assert used <= len(piece)
        request = b"ID\0\0" + (1 + len(piece)).to_bytes(2) + bytes([len(piece) % 3]) + piece
        ((_, reply),) = server.answer(request)[1]
        assert (reply[:4], reply[6], len(reply)) == (request[:4], request[6], 6 + reply[5])
    assert _recovered(bench).ask(rtu(b"\2\x08\0\0\0\0")) == rtu(b"\2\x08\0\0\0\0")


def mcd(data):
    bench = _fresh("mcd3000@1", "mcd-remote@2")
    for piece in _pieces(data):
        bench.ask(piece + address(1 + piece[0] % 2))
        for text in piece[1:].decode("ascii", "ignore").split():
            bench.ask(fragment((2, 0x11, 0x12)[len(text) % 3], text))
    assert (_recovered(bench).ask(address(3)), bench.ask(address(2))) == (b"", ACK)


def profibus(data):
    bench = _fresh("mcontrol@3", "fs1135@1,starters=1", "mm200@2,protocol=profibus")
    for piece in _pieces(data):
        bench.ask(piece, _QUIET_MS)
        to, source, control = piece.ljust(3, b"\0")[:3]
        reply = bench.ask(telegram(to & 0x83, source, control, piece[3:]), _QUIET_MS)
        assert not (reply and to & 3 == 0)
    assert _recovered(bench).ask(telegram(3, 9, 0x49)) == telegram(9, 3, 0)


def devicenet(data):
    master = dn.Master(_fresh("mm200@5,protocol=devicenet")).connect()
    for piece in _pieces(data):
        master.bench.ask(piece + b"\rS4\rO\r")
        heard = master.send(f"{0x428 + piece[0] % 16:03X} {piece[1:9].hex()}", ms=piece[0])
        assert {frame[:3] for frame in heard} <= {"3C5", "42B", "42F"}
    _recovered(master.bench)
    assert len(master.connect().poll()) == 38


@cache
def _controllers_frames():
    """One of each sort."""
    net = mlink.Plant(_fresh("mlink,motors=2"))
    client = net.connected()
    mlink.command(client, 1, mlink.AUTO | mlink.RUN)
    client.controller.set(0x0202, b"mlink-1")
    client.disconnect()
    frames = (frame for _, by_bench, frame in net.cable.frames if not by_bench)
    return list({(len(frame), frame[12:16]): frame for frame in frames}.values())


def profinet(data):
    """A piece picks a good frame, and then gives places in it and their new bytes."""
    frames = _controllers_frames()
    net = mlink.Plant(_fresh("mlink,motors=2"))
    for piece in _pieces(data):
        frame = bytearray(frames[piece[0] % len(frames)])
        for high, low, byte in zip(piece[1::3], piece[2::3], piece[3::3], strict=False):
            frame[12 + (high << 8 | low) % (len(frame) - 12)] = byte
        net.send(frame)
        net.bench.pause(1)
    assert net.get("internal_errors", "bus1") == 0
    _recovered(net.bench)
    assert mlink.command(net.connected(), 2, mlink.AUTO | mlink.RUN)[0] == mlink.AUTO | mlink.RUN


@cache
def _layouts():
    lines = (
        ("mm200@1", "mns-gateway@2,motors=2", "mcd-remote@3,protocol=modbus"),
        ("mcd3000@1",),
        ("mcontrol@3", "fs1135@1", "mm200@2,protocol=profibus"),
        ("mm200@5,protocol=devicenet",),
    )
    return layout.of_plan(Plan(resolve([bus(*specs) for specs in lines])))


def monitor(data):
    for each in _layouts():
        decoder = Decoder(each)
        frames = []
        for piece in _pieces(data):
            to, source, control = piece.ljust(3, b"\0")[:3]
            whole = {
                "modbus": rtu(piece),
                "mcd": fragment(2, piece[:4].decode("ascii", "ignore")),
                "profibus": telegram(to, source, control, piece[3:]),
                "devicenet": can.record(0x3C0 + to, piece[1:9]),
            }[each.protocol]
            frames += decoder.feed(0, whole if each.protocol == "devicenet" else piece + whole)
        assert all(str(frame).isprintable() for frame in frames + decoder.finish())


def bench_file(data):
    """Once as it is. Then its pairs of bytes pick keys, and values that need not suit them."""
    kind = list(KINDS.values())[len(data) % len(KINDS)]
    device = f'[[bus.device]]\nkind = "{kind.name}"\n'
    own = ["name", "address", "protocol", "motor1.load", *kind.KEYS, *kind.device.SIGNALS]
    for before, keys, after in (
        ("[[bus]]\n", ["name", "link", "modbus_tcp", "pace", *LINE_OPTIONS], device),
        (f"[[bus]]\n{device}", own, ""),
        (f"[[bus]]\n{device}[[scenario]]\n[[scenario.step]]\n", ["after", "do", "when"], ""),
    ):
        pairs = zip(data[:6:2], data[1:6:2], strict=False)
        chosen = {keys[key % len(keys)]: _VALUES[value % len(_VALUES)] for key, value in pairs}
        lines = "".join(f"{key} = {value}\n" for key, value in chosen.items())
        for middle in (data, lines.encode()):
            (path := _FOLDER / "bench.toml").write_bytes(before.encode() + middle + after.encode())
            with suppress(UsageError):
                plan = load(path, [], {})
                with DryRun(plan.buses) as dry_run:
                    assert dry_run.request("list")


def control(data):
    ops = ["get", "set", "fault", "power", "list", "record", "scenario", "survey", "advance"]
    keys = ["signal", "value", "kind", "count", "seconds", "name", "signals", "motors", "unit"]
    bench = _fresh("mcd3000@1")
    for piece in _pieces(data):
        bench.console.incoming += piece.replace(b"\3", b"") + b"\n"
        bench.pause(0)
        request = {"op": ops[piece[0] % len(ops)], "unit": 1}
        for word in piece[1:].split():
            value = word[1:].decode(errors="replace")
            with suppress(ValueError):
                value = json.loads(value)
            request[keys[word[0] % len(keys)]] = value
        assert bench.control(json.dumps(request).encode()).keys() & {"value", "error"}
    assert bench.request("list")[0]["address"] == 1


def register_map(data):
    path = _FOLDER / "map.csv"
    path.write_bytes(b"ref,type,words,scale,min,max,default,access,binding\n4000" + data)
    try:
        read_map(path)
    except UsageError:
        return
    with suppress(UsageError):  # too many bindings
        assert VirtualBench(_FOLDER, f"{path}@1").ask(rtu(b"\1\7"), 200) == rtu(b"\1\7\0")


def store(data):
    records = []
    for piece in _pieces(data):
        section = ("holding", "history", "parameter", "motor")[piece[0] % 4]
        with suppress(ValueError):
            records.append([section, *json.loads(b"[%s]" % piece[1:])])
        key, number = int.from_bytes(piece[1:3]), int.from_bytes(piece[3:9], signed=True)
        plausible = {
            "holding": [key % 1600, piece[3:].hex()],
            "history": [_HISTORY[key % len(_HISTORY)], number],
            "parameter": [key % 64, number],
            "motor": [key % 3, [number] * 3],
        }
        records.append([section, *plausible[section]])
    for content in (data, b"".join(state_file.encode(records))):
        (state := _FOLDER / "state").mkdir(exist_ok=True)
        for aside in state.iterdir():
            aside.unlink()
        for kind in ("mm200", "mns-gateway", "mcd-remote"):
            (state / file_name(kind, kind)).write_bytes(content)
        specs = "mm200@1,name=mm200", "mns-gateway@2,name=mns-gateway,motors=1"
        other = "mcd-remote@3,name=mcd-remote,protocol=modbus"
        bench = _fresh(*specs, other, state=state)
        bench.pause(_QUIET_MS)
        assert bench.request("save") is None


_BUSES = modbus, modbus_tcp, mcd, profibus, devicenet, profinet
TARGETS = {
    each.__name__: each for each in (*_BUSES, monitor, control, register_map, bench_file, store)
}
