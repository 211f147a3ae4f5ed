"""A DeviceNet slave of the group 2 only kind. It runs in the main loop, and does no I/O."""
