"""How an ESP32 shares its RAM between Python and Wi-Fi, and what `build` makes of that."""

import json

import pytest

from mccsim.boards.chips import CHIPS
from tests.support.esp32 import Esp32, build_into
from tests.support.served import command
from tests.support.wire import Q, R

KB = 1024
WITH_WIFI = KB * (CHIPS["esp32"].heap_kb - CHIPS["esp32"].radio_kb)
TCP = ("--modbus-tcp", "0.0.0.0:502")


@pytest.fixture(autouse=True)
def network_settings(monkeypatch):
    monkeypatch.setenv("MCCSIM_WIFI_SSID", "workshop")
    monkeypatch.setenv("MCCSIM_WIFI_PASSWORD", "its password")


@pytest.fixture
def folder(tmp_path, field_map):
    build_into(tmp_path, "--device", field_map, *TCP)
    bench = tmp_path / "mccfw" / "bench" / "bench.json"  # a test stays on loopback
    bench.write_text(bench.read_text().replace('["0.0.0.0",502]', '["127.0.0.1",0]'))
    return tmp_path


def test_python_gets_the_heap_that_build_counts_on_and_wifi_keeps_its_share(folder):
    with Esp32(folder) as chip:
        assert chip.eval(f"esp32.fill({WITH_WIFI})") >= 21 * KB
        chip.run(1e6)
        info = chip.request("info")
        assert (info["warnings"], info["radio_heap"]) == ([], chip.eval("max(esp32.blocks)"))


def test_the_heap_grows_before_wifi_is_imported_with_its_part_of_a_linked_build(folder):
    with Esp32(folder) as chip:
        assert [imported for _, imported in chip.noted("heap grew")] == [False]


def test_a_second_bus_is_left_room_for_its_driver(folder):
    with Esp32(folder) as chip:
        with_one = chip.eval("esp32.heap")
    board = folder / "mccfw" / "bench" / "board.json"
    board.write_text(json.dumps(json.loads(board.read_text()) | {"buses": 2}))
    with Esp32(folder) as chip:
        assert with_one - chip.eval("esp32.heap") == pytest.approx(5 * KB, rel=0.06)


@pytest.mark.parametrize(
    ("blocks", "heap"),
    [
        pytest.param((56_000, 4_000_000), 56_000, id="PSRAM has enough for both"),
        pytest.param((56_000, 40_000), 56_000, id="doubling would take the radio's share"),
        pytest.param((56_000, 40_000, 40_000, 40_000), 95_000, id="no block is large enough"),
    ],
)
def test_other_layouts_of_the_ram(folder, blocks, heap):
    with Esp32(folder, idf_blocks=blocks) as chip:
        assert chip.eval("esp32.heap") == pytest.approx(heap, abs=200)
        assert chip.heard(Q) == R


def test_a_bench_that_outgrows_its_share_is_reported(folder):
    with Esp32(folder) as chip:
        chip.eval(f"esp32.fill({WITH_WIFI + 8 * KB})")
        chip.eval("esp32.take(max(esp32.blocks))")  # the radio uses up what remains
        chip.run(1e6)
        (warning,) = chip.request("info")["warnings"]
        assert "Wi-Fi has no heap left" in warning


@pytest.mark.parametrize(
    ("spec", "status", "said"),
    [
        ("mcd-remote@1-4,protocol=modbus", 0, ""),
        ("mm200@5", 0, "no heap left for faults and the record, which tests use, and a reset may"),
        ("mns-gateway@1,motors=32", 2, "esp32-devkit has 107 KB for it"),
    ],
    ids=["has room", "restarts at a reset", "starves the radio"],
)
def test_build_foretells_what_a_bench_with_tcp_did_on_micropython(tmp_path, spec, status, said):
    """Each ran on 1.27.0 under QEMU."""
    result = command("build", "--board", "esp32-devkit", "--out", tmp_path, "--device", spec, *TCP)
    assert (result[0], said in result[2], bool(result[2])) == (status, True, bool(said))
