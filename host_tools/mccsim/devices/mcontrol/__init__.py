"""The ABB MNS iS MControl motor controller, on PROFIBUS."""
