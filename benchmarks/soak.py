"""Mixed requests among noise, each reply checked against a model of the registers.

Usage: python -m benchmarks.soak [REQUESTS_ON_MICROPYTHON REQUESTS_ON_THE_CHIP]
"""

import json
import random
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from benchmarks.benches import HIGHEST_VALUE, REGISTERS, bus, register_rows, rtu
from mccsim.bench.compiler import compile_bench, stream_ports
from mccsim.bench.resolve import resolve
from mccsim.boards.building.modules import PACKAGE
from mccsim.boards.chips import CHIPS
from mccsim.boards.emulator.rig import MS, Rig
from mccsim.config.plan import Plan
from mccsim.serving.runtimes import micropython

# Takes noise, a request and the size of its reply. Returns what came.
Exchange = Callable[[bytes, bytes, int], bytes]
Script = Iterator[tuple[bytes, bytes, bytes]]

_WARM_UP = 100
_TICKS_WRAP_AT_MS = 1 << 30
_LEAK_BYTES = 256  # the last request or two may still be reachable
_PATIENCE_S = 60


def traffic(noisy: float, pauses: bool) -> Script:
    """Noise, a request, and its reply by the standard.

    Without `pauses`, a write that follows noise might be part of it, so only reads do.
    """
    dice, values = random.Random(1), list(range(REGISTERS))
    while True:
        count = dice.choice([1, 2, 10, dice.randint(1, 123)])
        first = dice.randrange(REGISTERS - count)
        words = [dice.randint(0, HIGHEST_VALUE) for _ in range(count)]
        write = struct.pack(f">BBHHB{count}H", 1, 16, first, count, 2 * count, *words)
        noise, roll = b"", dice.random()
        if dice.random() < noisy:
            spoilt = rtu(write)[: dice.randrange(1, len(write))] + b"\x55"
            noise = dice.choice(
                [dice.randbytes(dice.randint(1, 40)), spoilt, rtu(b"\2" + write[1:])]
            )
        if roll < 0.6 or (noise and not pauses):
            request = struct.pack(">BBHH", 1, 3, first, count)
            reply = struct.pack(f">BBB{count}H", 1, 3, 2 * count, *values[first : first + count])
        elif roll < 0.75:
            request = reply = struct.pack(">BBHH", 1, 6, first, words[0])
            values[first] = words[0]
        elif roll < 0.9:
            request, reply = write, write[:6]
            values[first : first + count] = words
        elif roll < 0.95:
            request, reply = write[:-2] + (HIGHEST_VALUE + 1).to_bytes(2), b"\1\x90\3"
        else:
            request, reply = struct.pack(">BBHH", 1, 3, REGISTERS, count), b"\1\x83\2"
        yield noise, rtu(request), rtu(reply)


def soak(exchange: Exchange, heap_free: Callable[[], int], script: Script) -> int:
    """Returns by how many bytes the heap in use has grown. Raises at a wrong or missing reply."""
    before = 0
    for number, (noise, request, expected) in enumerate(script):
        if number == _WARM_UP:
            heap_free()  # which takes a little itself, the first time
            before = heap_free()
        if (reply := exchange(noise, request, len(expected))) != expected:
            raise AssertionError(f"request {number}, {(noise + request).hex()}, got {reply.hex()}")
    return before - heap_free()


def _plan(folder: Path) -> Plan:
    (folder / "meter.csv").write_text(register_rows())
    return Plan(resolve([bus(f"{folder}/meter.csv@1", baud=115200, frame_timeout_ms=20)]))


def on_micropython(folder: Path, requests: int) -> int:
    plan = _plan(folder)
    compile_bench(plan, stream_ports(plan.buses), folder)
    with ExitStack() as stack:
        (console, far_console), (line, far_line) = pairs = [socket.socketpair() for _ in range(2)]
        for near, far in pairs:
            stack.enter_context(near).settimeout(_PATIENCE_S)
            stack.enter_context(far).setblocking(False)
        descriptors = [far_console.fileno(), far_line.fileno()]
        heap = f"heapsize={2 * CHIPS['rp2040'].heap_kb}K"  # its words are twice as long
        words = [*micropython.command(), "-X", heap, PACKAGE / "runtime" / "main_unix.py", folder]
        process = subprocess.Popen(
            [*words, *map(str, descriptors)], env=micropython.environment(), pass_fds=descriptors
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        messages, replies = map(json.loads, console.makefile()), line.makefile("rb")

        def exchange(noise: bytes, request: bytes, size: int) -> bytes:
            line.sendall(noise + request)
            return replies.read(size)

        def heap_free() -> int:
            console.sendall(b'{"op": "info"}\n')
            return next(each for each in messages if "value" in each)["value"]["heap_free"]

        script = islice(traffic(0.005, pauses=False), requests)  # noise costs a frame's timeout
        return soak(exchange, heap_free, script)


def on_the_chip(folder: Path, requests: int) -> int:
    with Rig() as rig:
        rig.boot(_plan(folder).buses)
        rig.reboot(uptime_ms=_TICKS_WRAP_AT_MS - 2000 - 4 * requests)

        def exchange(noise: bytes, request: bytes, _size: int) -> bytes:
            quiet_at = rig.send(0, noise, rig.now + 2 * MS) if noise else rig.now
            reply = rig.exchange(request, at=quiet_at + 2 * MS)[1]
            return reply.data if reply else b""

        began = rig.now
        script = islice(traffic(0.1, pauses=True), requests)
        growth = soak(exchange, lambda: rig.request("info")["heap_free"], script)
        if not began < _TICKS_WRAP_AT_MS * MS < rig.now:
            raise AssertionError("the ticks did not wrap; ask for more requests")
        return growth


def main() -> int:
    counts = [int(word) for word in sys.argv[1:]] or [1_000_000, 50_000]
    leaked = False
    for run, requests in zip((on_micropython, on_the_chip), counts, strict=True):
        with tempfile.TemporaryDirectory() as scratch:
            growth = run(Path(scratch), requests)
        print(
            f"{run.__name__}: {requests} replies, all right; the heap grew by {growth} bytes",
            flush=True,
        )
        leaked = leaked or growth > _LEAK_BYTES
    return int(leaked)


if __name__ == "__main__":
    sys.exit(main())
