"""The ABB MNS Digital gateway, with its M10x motor controllers."""
