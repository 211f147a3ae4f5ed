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

from benchmarks.benches import fragment, rtu
from benchmarks.profibus import telegram
from mccfw.runtime import state_file
from mccfw.runtime.loop import Loop
from mccsim.errors import UsageError
from mccsim.maps.reader import read_map
from mccsim.state import file_name
from tests.support import devicenet as dn
from tests.support.frames import ACK, address
from tests.support.virtual import VirtualBench
from tests.support.wire import FIELD_MAP

_QUIET_MS = 100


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


TARGETS = {
    each.__name__: each for each in (modbus, mcd, profibus, devicenet, control, register_map, store)
}
