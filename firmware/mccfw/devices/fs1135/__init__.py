"""The FS-1135 gateway: a PROFIBUS slave that is the master of up to 23 MCD soft starters."""
