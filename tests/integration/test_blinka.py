"""The CircuitPython port, as it is built for a Raspberry Pi, through the real Blinka on a pty."""

import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from mccsim.serving.links.pty import PtyLink
from mccsim.system.network import socket_pair
from tests.support.checking import BENCHES, check
from tests.support.served import command

LAUNCH = """
import runpy, sys
import microcontroller.pin as pins
pins.D14, pins.D15 = "TX", "RX"
pins.uartPorts = ((1, "TX", "RX"),)  # as on a Raspberry Pi
sys.path.insert(0, ".")
runpy.run_path("main.py")
"""
STARTERS = "--device", "mcd3000", "--device", "mcd-remote@2"
ON_MODBUS = "--device", "mcd-remote@20,protocol=modbus", "--device", f"{BENCHES}/meter.csv@30"


def bridged(stack, path, connection):
    link = stack.enter_context(PtyLink())
    link.open(path, path.name)
    link.bridge(stack.enter_context(connection))
    return path


@pytest.mark.parametrize(
    ("bench", "passed"),
    [
        (STARTERS, 11),
        (ON_MODBUS, 16),
        ([BENCHES / "relay.toml"], 11),
        ([BENCHES / "gateway.toml"], 9),
    ],
    ids=["mcd", "modbus", "relay", "gateway"],
)
def test_the_suites_pass(tmp_path, bench, passed):
    assert command("build", "--board", "raspberry-pi", "--out", tmp_path / "pi", *bench)[0] == 0
    with ExitStack() as stack:
        wire, console = socket_pair(), socket_pair()
        uart, adapter = (
            bridged(stack, tmp_path / n, end) for n, end in zip("ua", wire, strict=True)
        )
        pi = subprocess.Popen(
            [sys.executable, "-c", LAUNCH],
            cwd=tmp_path / "pi",
            env=os.environ | {"BLINKA_SKIP_DEPENDENCY_CHECK": "1", "MCCSIM_UART": str(uart)},
            stdin=stack.enter_context(console[0]),
            stdout=console[0],
        )
        stack.callback(pi.wait)
        stack.callback(pi.terminate)
        terminal = bridged(stack, tmp_path / "console", console[1])
        result = check(tmp_path, "--control", terminal, "--port", adapter)
    assert (result.returncode, result.totals["passed"]) == (0, passed), result.stdout
    assert pi.returncode == 0
