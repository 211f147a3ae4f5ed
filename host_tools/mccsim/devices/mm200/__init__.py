"""The GE Multilin MM200 motor relay, on Modbus, PROFIBUS and DeviceNet."""
