"""The main loop and the interrupt share 8 KB of C stack, and always leave 1 KB of it spare."""

import json
from itertools import product

import pytest

from benchmarks.benches import bus
from benchmarks.lifecycle import SPARE_STACK_BYTES, STACK_BYTES
from benchmarks.profibus import telegram
from mccsim.bench.load import load
from mccsim.bench.resolve import resolve
from mccsim.boards.emulator.rig import MS
from mccsim.control.hub import encode
from tests.support.frames import address, code, rtu

MOST_BYTES = STACK_BYTES - SPARE_STACK_BYTES

DIVER = """
import time
from mccfw.ports.rp2 import Rp2Platform
from mccfw.runtime.bench import Bench
from mccfw.runtime.operations import Operations
for line in open("mccfw/bench/imports.txt"):
    __import__(line.strip())
platform = Rp2Platform()
import mccfw.construction
bench = Bench("mccfw/bench", platform)
bench.start()
find = Operations(bench, platform).find
def watch():
    unit = bench.devices[0].name
    record = {"op": "record", "unit": unit, "value": True}
    for request in (record, {"op": "fault", "unit": unit, "kind": "noise", "probability": 0.001}):
        find(request)(request)
def dive(n, wide):
    if n:
        return (broad if 1 < n <= wide + 1 else dive)(n - 1, wide)
    for _ in range(25):
        time.sleep_ms(1)
def broad(n, wide, a=0, b=0, c=0, d=0):
    return (broad if n > 1 else dive)(n - 1, wide)
"""
PARAMETERS = [telegram(0x88, 0x82, 0x4D, bytes((sap, 62, *[0] * 7))) for sap in (55, 61)]


class TestTheInterrupt:
    @pytest.mark.parametrize(
        ("specs", "requests"),
        [
            (
                ["examples/meter.csv@1", "mm200@2,comms_security=on"],
                [
                    rtu("00 10 0000 0001 02 0001") + rtu("01 07"),
                    b"\0" + rtu("02 10 0080 0002 04 0005 0003"),
                ],
            ),
            (["mns-gateway@3,motors=1"], [rtu("03 10 0BB8 0001 02 0201")]),
            (["mcd3000@1"], [address(1) + code("P12") + code("C22")]),
            (["mcontrol@8"], PARAMETERS),
        ],
        ids=["modbus", "gateway", "mcd", "profibus"],
    )
    def test_a_request_is_answered_however_deep_the_main_loop_is(self, rig, specs, requests):
        """These requests go deepest. Wider frames give the depths between whole calls."""
        rig.boot(resolve([bus(*specs)]))
        rig.interrupt()
        rig.execute(DIVER)
        rig.take_stack_peak()
        for depths in ((12, 13, 14, 20), (8, 9, 10, 11)):
            for depth, wide, request in product(depths, (0, 4), requests):
                rig.begin(f"bench.buses[0].context.writes.drain(); dive({depth}, {wide})")
                reply = rig.exchange(request, at=rig.now + 2 * MS)[1]
                rig.finish()
                assert reply, (depth, wide, request.hex())
            rig.execute("watch()")  # The record and the faults make the reply path deeper.
        assert rig.execute("print(bench.buses[0].port.poll(0))") == "None"
        assert MOST_BYTES - 600 < rig.take_stack_peak() <= MOST_BYTES


class TestTheMainLoop:
    @pytest.mark.parametrize(
        ("device", "actions"),
        [
            (
                'kind = "mm200"',
                ["set m key start_a", "fault m thermistor --seconds 5", "fault m reboot"],
            ),
            (
                'kind = "mcontrol"',
                ["fault m panel start_cw", "fault m stall", "fault m panel reset"],
            ),
        ],
        ids=["mm200", "mcontrol"],
    )
    def test_its_deepest_calls_fit_under_interrupts(self, rig, tmp_path, device, actions):
        """Those are a scenario's requests within an advance, and the imports that they set off."""
        steps = [f'[[scenario.step]]\nafter = 5\ndo = "{each}"' for each in actions]
        lines = [
            *("[[bus]]", "baud = 19200", "[[bus.device]]", device, 'name = "m"'),
            *("address = 8", "[[scenario]]", "autostart = false", "[[scenario.step]]"),
            *('when = "m state == ready"', 'do = "set m load 0.9"', *steps),
            *("[[scenario.step]]", 'do = "set m load 2"'),
        ]
        (tmp_path / "b.toml").write_text("\n".join(lines))
        plan = load(tmp_path / "b.toml", [], {})
        rig.boot(plan.buses, json.loads(json.dumps(plan.scenarios)))
        rig.request("scenario", name="scenario1", value="start")
        for number in range(400):  # Each lone byte ends in an interrupt.
            rig.send(0, b"U", at=rig.now + 3.1 * number * MS)
        rig.type(encode({"op": "advance", "seconds": 20}))
        assert rig.request("get", unit="m", signal="load") == 2
        assert rig.request("info")["warnings"] == []
        rig.request("reset")
        assert 5000 < rig.take_stack_peak() <= MOST_BYTES
