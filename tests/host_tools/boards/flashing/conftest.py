import pytest


@pytest.fixture(autouse=True)
def _nothing_plugged_in(monkeypatch):
    """So that no test can reach a board that is really there."""
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.setattr("psutil.disk_partitions", list)
    monkeypatch.setattr("mccsim.cli.arguments.stop_on_signals", lambda: None)
