"""A board's console, and a CIRCUITPY drive, against pretend ones."""

import json
from contextlib import closing

import pytest

from mccsim.control.client import Client
from mccsim.errors import LinkLostError
from mccsim.system import serial_ports
from mccsim.system.network import Listener
from tests.support.served import PATIENCE, command

READY = b'{"event": "ready"}\n'


class Console(Listener):
    """`script` has what to print for each request, with REPLY for its answer."""

    def __init__(self, *script):
        super().__init__("127.0.0.1:0", "console")
        self.script, self.typed = list(script), b""
        self.url = f"socket://{self.address}"
        self.start(self._serve)

    def _serve(self, connection):
        while data := connection.recv(1024):
            self.typed += data
            connection.sendall(b">>> " * (b"\x02" in data))
            for line in data.split(b"\n"):
                if line.startswith(b"{"):
                    request = json.loads(line)
                    info = {"board": "b", "crc": "python", "warnings": []}
                    value = info if request["op"] == "info" else []
                    reply = json.dumps({"id": request["id"], "value": value}).encode() + b"\n"
                    printed = self.script.pop(0) if self.script else b"REPLY"
                    connection.sendall(printed.replace(b"REPLY", reply))


@pytest.mark.parametrize("together", [True, False], ids=["POSIX", "Windows"])
def test_rts_is_never_on_without_dtr_which_would_reset_an_esp32(monkeypatch, together):
    class Port:
        dtr = rts = True  # as pyserial begins
        states = None

        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if self.states is not None:
                self.states.append((self.dtr, self.rts))

        def open(self):  # a CP210x's driver on Windows sets RTS first
            self.states = [(True, True) if together else (False, self.rts)]

        def close(self):  # and Windows drops DTR first
            self.states.append((False, self.rts and not together))

    monkeypatch.setattr(serial_ports, "_LINES_MOVE_TOGETHER", together)
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: Port())
    with serial_ports.open_console("port", 1) as port:
        assert port.dtr
    assert (False, True) not in port.states


def test_a_restart_at_opening_is_waited_out_and_a_later_one_is_an_error(capsys):
    script = b"ets Jul 29 2019\r\nrst:0x1\r\n", READY, b"REPLY", b"REPLY", READY
    with closing(Console(*script)) as console, Client(console.url, PATIENCE) as client:
        assert "has just restarted" in capsys.readouterr().err
        assert client.request("list") == []
        with pytest.raises(LinkLostError, match="has restarted"):
            client.request("list")
        assert client.request("list") == []


class TestCircuitpy:
    @pytest.fixture
    def drive(self, tmp_path):
        (tmp_path / "boot_out.txt").write_text("Adafruit CircuitPython 9.2.1 on 2024-11-20; Pico\n")
        (tmp_path / "code.py").write_text('print("Hello World!")\n')
        (tmp_path / "settings.toml").write_text("MINE = 1")
        return tmp_path

    def flash(self, drive, device, *words):
        with closing(Console()) as console:
            where = "--drive", drive, "--port", console.url
            words = "--board", "pico-circuitpython", "--device", device, *where, *words
            return *command("flash", *words), console.typed

    def test_it_copies_what_has_changed_and_reloads(self, drive):
        status, output, _, typed = self.flash(drive, "mm200")
        assert (status, "ready control=" in output, b"\x04" in typed) == (0, True, True)
        assert "mccfw/part1.mpy" in output
        assert "0 files copied" in self.flash(drive, "mm200")[1]
        assert "2 files copied" in self.flash(drive, "mm200@3")[1]
        self.flash(drive, "mcd3000")
        assert not list(drive.rglob("relay.*"))
        assert (drive / "settings.toml").read_text() == "CIRCUITPY_PYSTACK_SIZE = 6144\nMINE = 1"

    def test_somebodys_program_is_kept(self, drive):
        (drive / "code.py").write_text("mine")
        status, _, errors, _ = self.flash(drive, "mm200")
        assert (status, "add --yes" in errors, (drive / "mccfw").exists()) == (2, True, False)
        assert self.flash(drive, "mm200", "--yes")[0] == 0
        assert (drive / "code.py.old1").read_text() == "mine"

    def test_one_that_is_too_old(self, drive):
        (drive / "boot_out.txt").write_text("Adafruit CircuitPython 8.2.0 on 2023-07-05; Pico\n")
        assert "needs CircuitPython 9" in self.flash(drive, "mm200")[2]
