"""pyprofibus, a master that others wrote, with nothing but the exported GSD."""

import io
import time
from contextlib import contextmanager

import pyprofibus
import pytest
from pyprofibus.gsd.interp import GsdInterp

from mccsim.boards.emulator import toolchain
from tests.support.served import PATIENCE, Served, command

BAUD = 187500  # it waits only 0.1 s for a reply, however long the telegrams are


class Plc:
    def __init__(self, folder, port, kind, modules, inputs, outputs):
        assert command("export", kind, "--out", folder / "slave.gsd")[0] == 0
        text = (
            f"[PHY]\ntype=serial\ndev={port}\nbaud={BAUD}\n[DP]\nmaster_addr=2\n"
            f"[SLAVE_0]\naddr=8\ngsd={folder / 'slave.gsd'}\nwatchdog_ms=30000\n"
            f"input_size={outputs}\noutput_size={inputs}\n"  # from the slave's side
        ) + "".join(f"module_{n}={name}\n" for n, name in enumerate(modules))
        settings = pyprofibus.PbConf(io.StringIO(text))
        self.master, self.slave = settings.makeDPM(), settings.slaveConfs[0].makeDpSlaveDesc()
        self.master.addSlave(self.slave)
        self.master.initialize()
        self._size = outputs

    def until(self, outputs, holds):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            self.slave.setMasterOutData(bytearray.fromhex(outputs).ljust(self._size, b"\0"))
            self.master.run()
            inputs = self.slave.getMasterInData()
            if inputs and holds(inputs):
                return
            time.sleep(0.002)
        raise AssertionError(f"it never got there with {outputs}")


@pytest.fixture(params=["cpython", "rp2040"])
def plant(request, tmp_path):
    @contextmanager
    def serve(spec, *description):
        if request.param == "rp2040":
            toolchain.read_image(None)
        link = tmp_path / "dp"
        options = "--link", link, "--baud", BAUD, "--runtime", request.param
        with Served("--device", spec, *options) as served:
            plc = Plc(tmp_path, link, spec.partition("@")[0], *description)
            try:
                yield served, plc
            finally:
                plc.master.destroy()

    return serve


@pytest.mark.parametrize(
    ("module", "inputs", "outputs", "runs", "tripped"),
    [
        ("4 bytes in, 2 out", 4, 2, lambda i: i[0] & 4, lambda i: i[0] & 0x40),
        ("244 bytes in, 13 out", 244, 13, lambda i: i[11] & 2, lambda i: i[151] & 2),
    ],
)
def test_mcontrol(plant, module, inputs, outputs, runs, tripped):
    with plant("mcontrol@8", [module], inputs, outputs) as (served, plc):
        plc.until("24", runs)
        served.ctl("set", 8, "thermistor", "on")
        plc.until("24", tripped)
        served.ctl("set", 8, "thermistor", "off")
        plc.until("60", lambda i: not tripped(i))
        assert served.ctl("get", 8, "state") == "ready"


def test_mm200(plant):
    with plant("mm200@8,protocol=profibus,thermistor_trip=on", [], 240, 240) as (served, plc):
        plc.until("08", lambda i: i[1] & 0x10)
        served.ctl("set", 8, "thermistor", "on")
        served.ctl("advance", 5)
        plc.until("00", lambda i: i[1] & 0x12 == 0x02)
        served.ctl("set", 8, "thermistor", "off")
        plc.until("01", lambda i: not i[1] & 0x02)
        assert served.ctl("get", 8, "state") == "ready"


def test_fs1135(plant):
    modules = ["Control Module", "MCD Device", "MCD Device"]
    with plant("fs1135@8,starters=2", modules, 20, 3) as (served, plc):
        plc.until("00", lambda i: i[2] == 3)
        plc.until("01 B0 02", lambda i: i[:2] == b"\3\1")
        plc.until("03 B0 02", lambda i: i[15] & 0xF in (2, 3))
        served.ctl("set", 8, "motor2.thermistor", "on")
        plc.until("03 B0 02", lambda i: (i[15] & 0xF, i[16]) == (6, 3))
        served.ctl("set", 8, "motor2.thermistor", "off")
        plc.until("02 B4 02", lambda i: i[:2] == b"\0\1")
        plc.until("00 B4 02", lambda i: i[16] == 255)
        assert served.ctl("get", 8, "motor2.trip") == "none"


@pytest.mark.parametrize(
    ("spec", "ident", "sync", "diagnosis"),
    [
        ("fs1135,ident=0xBEEF", 0xBEEF, True, 6),
        ("mcontrol", 0x0C43, False, 6),
        ("mm200", 0x3005, True, 55),
    ],
)
def test_what_a_gsd_declares(tmp_path, spec, ident, sync, diagnosis):
    assert command("export", spec, "--out", tmp_path)[0] == 0
    path = tmp_path / f"MCCS{ident:04X}.GSD"
    gsd = GsdInterp.fromFile(str(path))
    fields = map(gsd.getField, ("Sync_Mode_supp", "Freeze_Mode_supp", "Max_Diag_Data_Len"))
    assert (gsd.getIdentNumber(), *fields) == (ident, sync, sync, diagnosis)
    assert [gsd.getMaxTSDR(baud) for baud in (9600, 93750, 500000)] == [60, 100, None]
    assert command("export", spec)[1] == path.read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mcd3000"], "only a device on a fieldbus"),
        (["mm200,protocol=modbus"], "only a device on a fieldbus"),
        (["mcontrl"], "did you mean 'mcontrol'"),
        (["fs1135,ident=70000"], "ident takes a whole number from 0 to 65535"),
        (["mm200", "--out", "vendor.gsd"], "mccsim did not write it"),
        (["mm200", "--out", "no/such.gsd"], "cannot write"),
    ],
)
def test_export_refuses(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vendor.gsd").write_text("theirs")
    status, _, errors = command("export", *words)
    assert (status, message in errors, (tmp_path / "vendor.gsd").read_text()) == (2, True, "theirs")
