"""The trace and the reply times, in virtual time."""

import io

import dpkt
import pytest

from tests.support.demo import NEW_YEAR
from tests.support.frames import NAK, address, code, rtu

READ = rtu("01 04 0135 0001")  # an MM200's drive status


@pytest.fixture
def page(page_of):
    page = page_of("mm200@1,name=pump")
    page.run(0.1)
    return page


def ask(page, *requests):
    for request in requests:
        page.bench.write(request)
        page.run(0.5)


def trace(page, **query):
    frames = reversed(page.get("bus", bus="bus1", **query)["frames"])
    return [(frame["from_master"], frame["error"]) for frame in frames]


def test_frames_are_decoded_by_name(page):
    ask(page, READ)
    texts = [(frame["unit"], frame["text"]) for frame in page.get("bus", bus="bus1")["frames"]]
    assert texts == [("pump", "drive_status=available_auto"), ("pump", "read 30310 (drive_status)")]


@pytest.mark.parametrize(
    ("fault", "marked"),
    [
        ("silent", (True, "no reply")),
        ("bad-check", (False, "damaged")),
        ("truncate", (False, "damaged")),
        ("exception", (False, "refused")),
        ("wrong-address", (False, "wrong unit")),
    ],
)
def test_what_a_fault_spoils_is_marked_and_nothing_else(page, fault, marked):
    ask(page, READ)
    page.bench.request("fault", unit=1, kind=fault, count=1)
    ask(page, READ, READ)
    assert trace(page, errors="true") == [marked]
    assert trace(page)[-2:] == [(True, ""), (False, "")]


def test_a_broadcast_is_owed_no_reply(page):
    ask(page, rtu("00 06 02C0 0001"), READ)
    assert trace(page) == [(True, ""), (True, ""), (False, "")]


def test_only_a_starters_nak_is_a_refusal(page_of):
    page = page_of("mcd3000@1")
    page.run(0.1)
    ask(page, address(1), code("P10"), NAK, address(1), code("Z99"))
    assert trace(page, errors="true") == [(False, "refused")]


def test_a_late_reply_has_a_bin_of_its_own(page):
    page.bench.request("fault", unit=1, kind="delay", value=150, count=1)
    ask(page, READ, READ, READ)
    times = page.get("bus", bus="bus1")["histogram"]
    filled = {name: n for name, n in zip(times["bins"], times["counts"], strict=True) if n}
    assert filled == {"<1": 2, "100\u2013200": 1}


def test_the_trace_as_pcap(page):
    ask(page, READ)
    packets = list(dpkt.pcap.Reader(io.BytesIO(page.http.get("/trace.pcap?bus=bus1").data)))
    assert [b"mbrtu" in packet for _, packet in packets] == [True, True]
    assert packets[0][1].endswith(READ)
    assert packets[1][1].endswith(rtu("01 04 02 0001"))
    assert packets[0][0] == pytest.approx(NEW_YEAR, abs=1)


def test_the_record_is_left_to_a_test_and_taken_back_afterwards(page):
    page.bench.request("record", unit="bus1", reader="test", value=True)
    page.run(1)
    assert "another reader" in page.get("bus", bus="bus1")["note"]
    page.bench.request("record", unit="bus1", reader="test", value=False)
    page.run(0.1)
    ask(page, READ)
    assert (page.get("bus", bus="bus1")["note"], len(trace(page))) == ("", 2)


def test_the_recorder_leaves_the_reply_path_when_no_page_shows_a_trace(page):
    (bus,) = page.bench.loop.bench.buses
    assert bus.recorder
    page.bench.pause(6000)
    page.watch.tick()
    assert bus.recorder is None
