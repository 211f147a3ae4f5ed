"""How deep the main loop's calls go. On an RP2040 each takes 280 bytes of a stack of 8 KB.

CPython counts them here, for every request on every kind. test_rp2_stack.py measures the bytes.
"""

import json
import sys

import pytest

from mccfw.runtime.scenarios import Scenario
from mccfw.signals import Choice, Number, Switch
from mccsim.boards.building.sources import PACKAGE

# Below `Loop.turn`, as docs/architecture.md states it.
MOST_CALLS = 18
FIRMWARE = str(PACKAGE)

KINDS = [
    "mcd3000@1,mode=remote",
    "mcd-remote@1,mode=remote",
    "mcd-remote@1,mode=remote,protocol=modbus",
    "mm200@1",
    "mm200@1,protocol=profibus",
    "mm200@1,protocol=devicenet",
    "mns-gateway@1,motors=1",
    "fs1135@1,starters=1,mode=remote",
    "mcontrol@3",
    "mcontrol@3,starter_type=soft_starter",
    "examples/drive.csv@1",
]


class DeepestCall:
    """Notes the longest chain of the firmware's calls."""

    def __enter__(self):
        self.chain, self._calls = [], []
        sys.setprofile(self._note)
        return self

    def __exit__(self, *_error):
        sys.setprofile(None)

    def _note(self, frame, event, _argument):
        if event in ("call", "return") and frame.f_code.co_filename.startswith(FIRMWARE):
            if event == "return":
                self._calls.pop()
                return
            self._calls.append(frame.f_code.co_qualname)
            if len(self._calls) > len(self.chain):
                self.chain = list(self._calls)


def values(signal):
    if isinstance(signal, Choice):
        return signal.words[::-1]  # The first is the usual one, and is put back last.
    if isinstance(signal, Switch):
        return True, False
    return (signal.high,) if isinstance(signal, Number) else ()


def requests(device):
    """Each signal is changed with the motor at rest and with it running."""
    signals = device.conditions()
    starts = [
        {"op": "set", "signal": name, "value": word}
        for name, signal in signals.items()
        for word in getattr(signal, "words", ())
        if word in ("start", "start_a", "start_cw")
    ]
    for before in ([], starts):
        for name, signal in signals.items():
            yield {"op": "get", "signal": name}
            for value in values(signal):
                yield from before
                yield {"op": "fault", "kind": name, "value": value, "seconds": 1}
                yield {"op": "fault", "kind": "clear"}
                yield {"op": "set", "signal": name, "value": value}
                if isinstance(signal, Number):
                    yield {"op": "set", "signal": name, "value": device.get(name) and signal.low}
        for request in (
            {"op": "fault", "kind": "reboot"},
            {"op": "fault", "kind": "reboot", "value": 5000},
            {"op": "power", "value": "cycle"},
        ):
            yield from (*before, request, {"op": "fault", "kind": "clear"})


@pytest.mark.parametrize("spec", KINDS)
def test_no_request_goes_too_deep_even_from_a_scenario_within_an_advance(virtual, tmp_path, spec):
    scenario = '[[scenario]]\n[[scenario.step]]\nafter = 1\ndo = "power unit on"'
    bench = virtual(f"{spec},name=unit", scenarios=scenario, state=tmp_path)
    device = bench.loop.bench.devices[0]
    runner = bench.loop.bench._runner
    with DeepestCall() as deepest:
        for request in requests(device):
            step = {"after_ms": 10, "do": request | {"unit": device.name}}
            config = {"name": "deep", "steps": [step], "repeat": False, "autostart": True}
            runner.scenarios = [Scenario(config)]
            bench.advance(0.02)
            bench.pause(1)
        for op in ("save", "reset"):
            assert "error" not in bench.control(json.dumps({"op": op}).encode())
    assert deepest.chain[0] == "Loop.turn"
    assert 12 < len(deepest.chain[1:]) <= MOST_CALLS, " > ".join(deepest.chain)
