"""The suites take every number from a manual, and none from mccsim's own maps."""

import pytest

import mccsim

# By kind: a register that can always be read.
READABLE = {"mcd-remote": 40003, "mm200": 30001, "mns-gateway": 40001}
MASTERS = {"modbus": mccsim.ModbusMaster, "mcd": mccsim.McdMaster, "profibus": mccsim.DpMaster}
FIRST_REFERENCES = {"coil": 1, "discrete": 10001, "input": 300001, "holding": 400001}


@pytest.fixture
def line(bench, bus_unit):
    return bench.line(bus_unit.bus)


@pytest.fixture
def master(line, bus_unit):
    return MASTERS[bus_unit.protocol](line, bus_unit.address)


@pytest.fixture
def readable(bus_unit):
    """The reference of a register that the Modbus unit has."""
    points = (p for p in bus_unit.points if p.readable and p.table in ("input", "holding"))
    found = READABLE.get(bus_unit.kind) or next(
        (FIRST_REFERENCES[point.table] + point.address for point in points), None
    )
    return found or pytest.skip("the map names no register that can be read")


@pytest.fixture
def refused():
    """`with refused(2): ...` wants exception 02, or for MCD the byte of NAK or BEL."""
    return lambda code: pytest.raises(mccsim.RefusedError, check=lambda error: error.code == code)
