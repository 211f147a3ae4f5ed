"""The shapes of the control channel's messages. docs/control-protocol.md describes them."""

from typing import NotRequired, TypedDict


class ListedUnit(TypedDict):
    """One entry of the reply to `list`."""

    name: str
    address: int
    bus: str
    kind: str


class RecordPage(TypedDict):
    """The reply to `record`: what the firmware has noted of a bus since it was last asked."""

    entries: str  # in hexadecimal
    more: bool
    overflowed: bool


class SurveyReply(TypedDict):
    """The reply to `survey`: a row of values for a unit, or for each of some of its motors."""

    powered: bool
    parts: int
    rows: list[list[object]]


class ErrorReply(TypedDict):
    """A refusal. Firmware of an older release sends no code."""

    error: str
    code: NotRequired[str]
