import json
import re

import pytest

from mccsim.boards.building import compiling
from mccsim.boards.reader import built_in
from tests.support.served import ROOT, command

# By chip: the architecture in a .mpy's header (MicroPython's py/persistentcode.h), and a C CRC.
NATIVE = {"pico": (4, "armv6m"), "esp32-c3": (11, "rv32imc"), "esp32": (10, ""), "lily": (10, "")}
PASSWORD = "correct horse"


@pytest.fixture(autouse=True)
def _no_wifi(monkeypatch):
    monkeypatch.delenv("MCCSIM_WIFI_SSID", raising=False)


@pytest.fixture
def build(tmp_path):
    def build(board, *words):
        build.status, build.output, build.errors = command(
            "build", "--board", board, "--out", tmp_path / "out", *words
        )
        paths = (tmp_path / "out").rglob("*.*")
        return {path.relative_to(tmp_path / "out").as_posix(): path.read_bytes() for path in paths}

    return build


@pytest.mark.parametrize("board", built_in())
def test_every_board_builds_for_its_own_architecture(build, board):
    files = build(board, "--device", "mm200")
    assert build.status == 0, build.errors
    compiled = {path: data for path, data in files.items() if path.endswith(".mpy")}
    if board == "pico-circuitpython":
        # As its own mpy-cross begins a file that has no machine code.
        assert {data[:3] for data in compiled.values()} == {b"C\x06\x00"}
        sources = {path for path in files if path.endswith(".py")} - {"code.py"}
        assert sources == {f"mccfw/source/{path.removesuffix('mpy')}py" for path in compiled}
        return
    if board == "raspberry-pi":
        assert (compiled, "mccfw/kernels/plain.py" in files) == ({}, True)
        return
    number, crc = next(NATIVE[start] for start in NATIVE if board.startswith(start))
    assert {data[:2] for data in compiled.values()} == {b"M\x06"}
    assert {data[2] for data in compiled.values() if data[2] >> 2} == {number << 2 | 3}
    assert [path for path in files if "crc_" in path] == [f"mccfw/kernels/crc_{crc}.mpy"] * bool(
        crc
    )
    assert compiling.MPY_VERSION == (6, 3)


def test_a_board_gets_only_what_its_bench_needs_and_loses_what_it_no_longer_does(build):
    def parts(*words):
        files = build("pico", *words)
        return " ".join([*files, files["mccfw/bench/functions.txt"].decode()])

    found = re.findall(
        r"mm200\.relay|\.echo|mcd|mns|esp32|\.wifi|\.tcp|host|/plain", parts("--device=mm200")
    )
    assert set(found) == {"mm200.relay"}
    starters = parts("--device", "mcd3000", "--echo")
    assert "protocols.echo" in starters
    assert [name for name in ("mm200", ".framing.", "sparse") if name in starters] == []


def test_a_bench_that_is_too_large_is_refused_with_the_figures_and_nothing_is_written(build):
    assert build("pico", "--device", "mcd3000@1-99") == {}
    figures = re.search(r"about (\d+) KB of heap \((\d+) .*, (\d+) .* has (\d+) KB", build.errors)
    needed, firmware, devices, room = map(int, figures.groups())
    assert (build.status, needed > room, needed - firmware - devices in (0, 1, 2)) == (
        2,
        True,
        True,
    )


@pytest.mark.parametrize("board", ["pico2", "pico2-w"])
def test_a_pico_2_takes_thirty_relays(build, board):
    assert build(board, "--device", "mm200@1-30")
    assert (build.status, build.errors) == (0, "")


@pytest.mark.parametrize("words", [["--device=mm200@1-10"], ["--device=mm200", "--source"]])
def test_what_is_too_large_for_circuitpython_is_refused(build, words):
    """CircuitPython 10.0.3 runs out of heap with each at boot."""
    assert (build("pico-circuitpython", *words), build.status) == ({}, 2)


def test_no_source_is_left_beside_a_compiled_module_since_circuitpython_prefers_it(build):
    assert "mccfw/compat.py" in build("pico-circuitpython", "--device=mcd3000", "--source")
    assert "mccfw/compat.py" not in build("pico-circuitpython", "--device=mcd3000")


def test_a_bench_that_is_too_large_for_the_flash_is_refused(build, write_map):
    rows = (f"coil,{number},{'long' * 10}{number}" for number in range(6000))
    build("pico-w", "--device", write_map("table,address,name\n" + "\n".join(rows)))
    assert re.search(r"take \d+ KB of flash", build.errors)


@pytest.mark.parametrize(
    ("board", "words", "message"),
    [
        ("esp32-c3", [ROOT / "hil/benches/starters.toml"], "1 port(s), and the bench has 2"),
        ("esp32-s3", ["--device=mm200", "--strict"], "strict needs true character times"),
        ("pico", ["--device=mm200", "--modbus-tcp=0.0.0.0:502"], "pico has no Wi-Fi"),
        ("pico-w", ["--device=mm200", "--modbus-tcp=0.0.0.0:502"], "set MCCSIM_WIFI_SSID"),
        ("pico-w", ["--device=mm200", "--modbus-tcp=192.0.2.1:502"], "is given its address"),
    ],
)
def test_a_bench_that_the_board_cannot_serve(build, board, words, message):
    assert (build(board, *words), build.status, message in build.errors) == ({}, 2, True)


def test_modbus_tcp_on_loopback_never_reaches_a_network(build, monkeypatch):
    monkeypatch.setenv("MCCSIM_WIFI_SSID", "lab")
    files = build("pico-w", "--device=mm200", "--modbus-tcp=502")
    assert ("leaves it out" in build.errors, [path for path in files if "wifi" in path]) == (
        True,
        [],
    )


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (f'ssid = "lab"\npassword = "{PASSWORD}"', 0),
        (f'ssid = "lab"\npassword = {PASSWORD}', 2),
        (f'ssid = "lab"\n"{PASSWORD}" = 1', 2),
        (f'ssid = "lab"\npassword = "{PASSWORD * 9}"', 2),
        (f'ssid = ["{PASSWORD}"]', 2),
    ],
)
def test_wifi_settings_are_never_printed(build, write_map, tmp_path, text, status):
    words = "--device=mm200", "--modbus-tcp=0.0.0.0:502", "--wifi", write_map(text, "wifi.toml")
    files = build("pico-w", *words)
    assert (build.status, "horse" in build.output + build.errors) == (status, False)
    if not status:
        assert json.loads(files["mccfw/bench/wifi.json"]) == ["lab", PASSWORD]
        assert (tmp_path / "out/mccfw/bench/wifi.json").stat().st_mode & 0o77 == 0


@pytest.mark.parametrize("name", ["main.py", "mccfw/runtime/main_unix.py"])
def test_a_folder_with_somebodys_own_files_is_left_alone(build, tmp_path, name):
    (path := tmp_path / "out" / name).parent.mkdir(parents=True)
    path.write_text("mine")
    assert (build("pico", "--device=mm200"), build.status) == ({name: b"mine"}, 2)
