"""`mccsim demo` in headless Chromium, with pymodbus as the witness on the bus."""

import re
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from mccsim.boards.emulator import toolchain
from mccsim.errors import MissingToolError
from tests.support.demo import ServedDemo
from tests.support.served import MCCSIM, PATIENCE, Served, command, run_python

# The bits of an MM200's Extended Status (30306), and a Last Trip (30186), from GE's guide.
STATUS_BITS = {0: "tripped", 1: "tripped", 4: "running", 6: "starting", 9: "stopped"}
OVERLOAD_TRIP = 0x8042


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise MissingToolError("Chromium is not installed; `make system-deps` does that")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def opened(browser, demo, width=1280):
    """It must also raise nothing, and ask nothing of any other host."""
    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        context.set_default_timeout(1000 * PATIENCE)
        page, errors, urls = context.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: urls.append(request.url))
        page.goto(demo.url)
        expect(page.locator("#link")).to_contain_text("Live on")
        yield page
        assert errors == []
        assert [url for url in urls if not url.startswith(demo.url)] == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def start_overload_and_reset(page, master, unit):
    def read(reference):
        return master.read_input_registers(reference - 30001, device_id=unit).registers[0]

    def both_show(on_the_page, *on_the_bus):
        expect(page.locator("#state")).to_have_text(on_the_page)
        status = read(30306)
        assert {word for bit, word in STATUS_BITS.items() if status >> bit & 1} == set(on_the_bus)

    both_show("Ready", "stopped")
    press(page, "Start")
    page.locator("#rates").get_by_label("60").check()
    both_show("Running", "running")
    page.get_by_role("slider", name="Load").fill("2.5")
    both_show("Tripped: overload", "tripped", "stopped")
    assert read(30186) == OVERLOAD_TRIP
    expect(page.locator(".tile:has(:checked)")).to_contain_text(re.compile("Tripped.*Overload"))
    press(page, "Cool down")
    expect(page.locator("#thermal")).to_have_text("0 %")
    both_show("Tripped: overload", "tripped", "stopped")
    press(page, "Reset")
    both_show("Ready", "stopped")


def test_the_built_in_plant_with_its_own_master_and_then_with_ours(browser):
    with ServedDemo() as demo, opened(browser, demo) as page:
        port, tcp = re.search(r"relays: (\S+), or Modbus TCP at \S+:(\d+)", demo.printed).groups()
        page.get_by_title("mixer", exact=True).click()
        with ModbusTcpClient("127.0.0.1", port=int(tcp), timeout=PATIENCE) as master:
            start_overload_and_reset(page, master, 12)
        with page.expect_download() as capture:
            page.get_by_role("link", name="Download pcap").click()
        # Start A, as it went over the serial line.
        assert bytes.fromhex("0C 05 0004 FF00 CCE6") in capture.value.path().read_bytes()

        page.get_by_label("Bad check").check()
        page.get_by_label("Errors only").check()
        expect(page.locator("#trace tr.error").first).to_contain_text("Damaged")
        expect(page.locator("#reply-times")).to_contain_text("built-in master")

        page.get_by_label("Built-in master").uncheck()
        expect(page.locator("#hint")).to_contain_text("local controls")
        with ModbusSerialClient(port, baudrate=19200, timeout=PATIENCE) as master:
            master.write_coil(4, True, device_id=13)
        expect(page.get_by_title("screen", exact=True)).to_contain_text("Running")


def test_attached_to_the_emulated_rp2040(browser, tmp_path):
    toolchain.read_image(None)
    toolchain.environment()
    link = str(tmp_path / "bus")
    with (
        Served(
            "--runtime", "rp2040", "--device", "mm200@5,overload_curve=1", "--link", link
        ) as board,
        ServedDemo("--control", board.places["control"], "--timeout", PATIENCE) as demo,
        opened(browser, demo) as page,
        ModbusSerialClient(link, baudrate=115200, timeout=PATIENCE) as master,
    ):
        start_overload_and_reset(page, master, 5)
        expect(page.locator("#trace")).to_contain_text("read 30306 (extended_status)")


def test_names_stay_text_and_a_bench_that_comes_back_is_found_again(browser, write_map):
    markup = "<img src=x onerror=alert(1)>"
    meter = write_map(f"reference,name,unit\n40001,{markup},<b>V</b>\n")
    with Served("--device", f"{meter}@1,name={markup}") as first:
        control = first.places["control"]
        with ServedDemo("--control", control) as demo, opened(browser, demo) as page:
            expect(page.locator(".tile .name")).to_have_text(markup)
            expect(page.locator("#name")).to_have_text(markup)
            expect(page.locator("#registers td").last).to_have_text("<b>V</b>")
            assert page.locator("main img").count() == 0

            first.process.terminate()
            expect(page.get_by_role("alert")).to_contain_text("The bench has gone")
            expect(page.get_by_label("Silent")).to_be_disabled()
            first.process.wait(PATIENCE)
            with Served("--device", "mcd3000@1,name=pump", "--control", control) as second:
                expect(page.locator("#name")).to_have_text("pump")
                expect(page.get_by_role("alert")).to_have_count(0)
                press(page, "Start")
                second.until("pump", "state", "running")

                demo.process.terminate()
                expect(page.get_by_role("alert")).to_contain_text("mccsim does not answer")


def test_128_motors_on_a_phone_and_by_keyboard(browser):
    gateway = "mns-gateway,name=mcc,motors=128,motor5.thermistor=on"
    with ServedDemo("--device", gateway) as demo, opened(browser, demo, width=360) as page:
        expect(page.locator(".tile .state")).to_have_count(128)
        expect(page.locator("#trips")).to_have_text("Tripped: mcc motor 5 (Thermistor)")
        page.get_by_label("Built-in master").focus()
        for key in ("Tab", "ArrowRight", "ArrowRight"):
            page.keyboard.press(key)
        expect(page.locator("#name")).to_have_text("mcc motor 3")
        for _ in range(8):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.value") == "start":
                break
        page.keyboard.press("Enter")
        expect(page.get_by_title("mcc motor 3", exact=True)).to_contain_text("Running")
        expect(page.locator("#trend .scatterlayer .js-line")).to_have_count(3)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        audit = Axe().run(page)
        assert audit.violations_count == 0, audit.generate_report()


def test_without_a_browser_it_tells_its_story_and_goes_on_serving():
    with subprocess.Popen(
        [*MCCSIM, "demo", "--http", "127.0.0.1:0"], stdout=subprocess.PIPE, text=True, env={}
    ) as process:
        try:
            story = ""
            while "The page is still at" not in story:
                story += process.stdout.readline() or pytest.fail(story)
            assert process.poll() is None
        finally:
            process.terminate()
    # 350 % and 200 % of the pump's 180 A.
    moments = ["no browser", "630 A", "running", "360 A", "overload", "restart delay"]
    assert sorted(moments, key=story.index) == moments
    assert story.splitlines()[-2].split()[0] == "ready"


def test_mistakes(monkeypatch):
    monkeypatch.setattr("mccsim.cli.arguments.stop_on_signals", lambda: None)
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for words, cure in (
            (["--http", "nonsense"], "is not HOST:PORT"),
            (["--http", taken.getsockname()[1]], "choose another"),
            (["--http", 0, "--control", deaf.getsockname()[1]], "cannot connect"),
            (["--http", 0, "--control", ""], "cannot connect"),
            (["--device", "mm2000"], "did you mean 'mm200'"),
            (["--story", "--device", "mm200"], "give it alone"),
        ):
            status, output, errors = command("demo", "--no-browser", *words)
            assert (status, output, errors.count("\n")) == (2, "", 1)
            assert cure in errors


def test_the_other_commands_do_not_load_the_web_framework():
    loaded = (
        "import sys, mccsim.cli.demo; print({'flask', 'waitress', 'plotly'} & set(sys.modules))"
    )
    assert run_python("-c", loaded).stdout == "set()\n"
