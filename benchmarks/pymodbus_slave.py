"""pymodbus's server as unit 1 on the serial port that is named, with 1000 registers of 0."""

import sys

from pymodbus.server import StartSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

if __name__ == "__main__":
    registers = SimData(0, count=1000, values=0, datatype=DataType.REGISTERS)
    StartSerialServer(
        SimDevice(1, [registers]),
        port=sys.argv[1],
        baudrate=115200,
        trace_connect=lambda connected: connected and print("ready", flush=True),
    )
