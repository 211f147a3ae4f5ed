"""The built-in master and the trace on DeviceNet, in virtual time."""

import pytest

from tests.support.demo import page_with_master
from tests.support.devicenet import POLL, Master

RELAY = "mm200@5,protocol=devicenet,name=pump"


def errors(page):
    page.run(0.5)
    frames = page.get("bus", bus="bus1", errors="true")["frames"]
    return [(frame["text"], frame["error"]) for frame in frames]


@pytest.fixture
def page(page_of):
    page = page_of(RELAY, "mm200@6,protocol=devicenet")
    page.run(0.1)
    return page


def test_the_built_in_master_polls_and_starts_a_relay(virtual, monkeypatch):
    with page_with_master(monkeypatch, virtual(RELAY)) as page:
        page.run(0.1)
        page.order("command", cubicle="0:pump", value="start")
        page.bench.advance(10)
        page.masters["bus1"].poll(page.watch.find("0:pump").cubicle)
        # It has looked for the node, and tried to release two connections that nobody held.
        assert [error for _, error in errors(page)] == ["refused"] * 3
        texts = [frame["text"] for frame in page.get("bus", bus="bus1")["frames"]]
        assert texts[0].startswith("inputs: running, average_current = 80")
        assert page.get("bus", bus="bus1")["histogram"]["by_master"]


def test_good_polls_and_a_response_in_fragments_are_not_marked(page):
    master = Master(page.bench).connect()
    for _ in range(2):
        assert len(master.poll()) == 38
        assert len(master.get("01 01 07")) > 6  # the product's name
    assert errors(page) == []


def test_a_poll_that_gets_no_reply_is_marked_once(page):
    master = Master(page.bench).connect()
    page.bench.request("fault", unit="pump", kind="silent")
    assert master.poll() == b""
    page.bench.request("fault", unit="pump", kind="clear")
    master.poll()
    assert errors(page) == [("poll", "no reply")]


def test_a_scanner_need_not_wait_for_one_node_before_it_asks_the_next(page):
    master = Master(page.bench).connect()
    assert len(master.send(*POLL, "436 01 4b 03 01 01 01")) == 6 + 1
    assert errors(page) == []


def test_an_error_response_is_a_refusal(page):
    assert Master(page.bench).connect().ask("0e 77 01 01") == "94 16 ff"
    assert [error for _, error in errors(page)] == ["refused"]
