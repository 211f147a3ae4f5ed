"""The Danfoss FS-1135 gateway, from PROFIBUS to MCD soft starters."""
