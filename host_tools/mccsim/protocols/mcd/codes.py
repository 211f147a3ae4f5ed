"""The MCD protocol's commands and requests, by name."""

# In the order of the Remote Operator's command values, from 1, and of its registers, from 40003.
COMMANDS = {"start": "B10", "stop": "B12", "reset": "B14", "coast": "B16", "force_trip": "B18"}
READINGS = {"status": "C22", "trip_code": "C18", "current": "D10", "thermal": "D12"}
