"""ABB MControl: an MNS iS motor controller, with its own PROFIBUS port."""
