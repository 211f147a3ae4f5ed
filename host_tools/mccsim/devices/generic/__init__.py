"""A user's register map, as a Modbus device."""
