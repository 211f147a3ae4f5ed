"""DeviceNet: a master, a decoder, and EDS files."""
