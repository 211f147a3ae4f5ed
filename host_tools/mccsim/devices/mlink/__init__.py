"""The ABB MNS iS MLink: up to 60 MControls behind a PROFINET IO device."""
