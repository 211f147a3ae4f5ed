"""Who may use the page, what it does with nonsense, and what a stalled browser costs."""

import gc
import socket
import threading
import time
import tracemalloc
from contextlib import closing
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

from mccsim.demo import traffic, trend
from mccsim.demo.guard import Guard
from mccsim.demo.server import PageServer
from tests.support.demo import VirtualPage
from tests.support.frames import rtu
from tests.support.served import PATIENCE, wait_for

START = {"action": "command", "cubicle": "0:pump", "value": "start"}


@pytest.fixture
def page(page_of):
    return page_of("mcd3000@1,name=pump")


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Host": "127.0.0.1:8485", "Origin": "http://127.0.0.1:8485"}, True),
        ({"Host": "localhost:9000"}, True),
        ({"Host": "[::1]:8485"}, True),
        ({"Host": "elsewhere.example"}, False),
        ({"Host": "localhost.elsewhere.example"}, False),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, False),
        ({"Host": "192.0.2.1:8485"}, False),
        ({"Host": "[::1"}, False),
        ({"Origin": "http://elsewhere.example"}, False),
        ({"Origin": "http://localhost:3000"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, False),
    ],
)
def test_a_foreign_host_or_origin_can_neither_look_nor_start_a_motor(page, headers, allowed):
    http = page.site.test_client(use_cookies=False)
    statuses = {
        http.get("/api/bench", headers=headers).status_code,
        http.post("/api/orders", json=START, headers=headers).status_code,
    }
    expected = ({200}, "starting") if allowed else ({403}, "ready")
    assert (statuses, page.bench.get("state")) == expected


def test_beyond_loopback_everything_needs_the_token(virtual):
    guard = Guard("0.0.0.0", "0.0.0.0", 8485)
    http = VirtualPage(virtual("mcd3000@1,name=pump"), guard).http
    for path in ("/", "/api/bench", "/static/main.js", "/?token=wrong", "/?token=é"):
        assert http.get(path).status_code == 403
    assert http.post("/api/orders", json=START).status_code == 403
    assert http.get(f"/?token={guard.token}", "http://elsewhere.example").status_code == 403
    assert http.get(f"/?token={guard.token}").location == "/"
    assert http.post("/api/orders", json=START).status_code == 200
    assert len(guard.token) >= 20
    assert guard.token != Guard("0.0.0.0", "0.0.0.0", 8485).token


@pytest.mark.parametrize(
    ("order", "cure"),
    [
        ([], "JSON object"),
        ({}, "action is one of"),
        ({"action": ["set"]}, "action is one of"),
        (START | {"cubicle": {}}, "no such cubicle"),
        (START | {"value": "__class__"}, "start, stop, reset"),
        (START | {"action": "set", "signal": "par23", "value": 5}, "signal is one of"),
        (START | {"action": "set", "signal": "load", "value": 99}, "from 0 to 20"),
        (START | {"action": "set", "signal": "load"}, "from 0 to 20"),
        (START | {"action": "fault", "kind": "stall"}, "on is one of"),
        ({"action": "rate", "value": 1e9}, "1, 10, 60"),
        ({"action": "scenario", "name": "x", "on": True}, "no scenario is called"),
    ],
)
def test_a_bad_order_is_refused_with_its_cure(page, order, cure):
    response = page.http.post("/api/orders", json=order)
    assert (response.status_code, response.mimetype) == (400, "text/plain")
    assert cure in response.text


def test_more_pages_are_no_more_work_for_the_board(page):
    def requests_for(pages):
        before = page.console.requests
        for _ in range(pages):
            for path in ("bench", "trend", "faults", "registers", "bus"):
                page.get(path, cubicle="0:pump", bus="bus1")
        page.run(0.5)
        return page.console.requests - before

    requests_for(1)
    assert requests_for(30) == requests_for(1)


def test_what_is_gathered_for_a_page_that_never_looks_stops_growing(page_of, monkeypatch):
    monkeypatch.setattr(trend, "KEPT_SECONDS", 5)
    monkeypatch.setattr(traffic, "KEPT_FRAMES", 50)
    monkeypatch.setattr(traffic, "KEPT_REPLY_TIMES", 50)
    page = page_of("mns-gateway@1,name=mcc,motors=8,panel=start_cw")

    def memory_after(seconds):
        for _ in range(10 * seconds):
            page.bench.ask(rtu("01 03 0000 0008"))
            page.run(0.1, watching="1:mcc")
        gc.collect()
        ours = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/mccsim/*")])
        return sum(trace.size for trace in ours.traces)

    tracemalloc.start()
    try:
        full, later = memory_after(10), memory_after(30)
    finally:
        tracemalloc.stop()
    assert later - full < 4000 < full  # the trends alone would add 30,000 bytes


def test_a_browser_that_stops_reading_is_sent_no_more_and_holds_up_no_other(page_of):
    page, answered = page_of("mns-gateway,motors=128"), []
    page.site.teardown_request(answered.append)
    server, asked = PageServer("127.0.0.1:0"), 2000  # 60 MB of answers
    threading.Thread(target=server.serve, args=(page.site,), daemon=True).start()
    place = urlsplit(server.url)

    def has_stopped():
        before = len(answered)
        time.sleep(0.3)
        return len(answered) == before > 0

    with closing(socket.socket()) as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
        stalled.connect((place.hostname, place.port))
        stalled.sendall(b"GET /api/bench HTTP/1.1\r\nHost: localhost\r\n\r\n" * asked)
        wait_for(has_stopped)
        with urlopen(server.url + "api/bench", timeout=PATIENCE) as other:
            size = len(other.read())
        assert len(answered) * size < 12 << 20 < asked * size
