"""A DeviceNet master for one group 2 only slave.

It has its own fragmentation, written apart from the firmware's, so that each tests the other.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count

from mccfw.protocols.devicenet import messages as m
from mccsim.errors import BadReplyError, NoReplyError, RefusedError
from mccsim.protocols.can_line import CanLine

ERRORS = {
    m.RESOURCE_UNAVAILABLE: "resource unavailable",
    m.SERVICE_NOT_SUPPORTED: "service not supported",
    m.INVALID_ATTRIBUTE_VALUE: "invalid attribute value",
    m.ALREADY_IN_STATE: "already in that state",
    m.OBJECT_STATE_CONFLICT: "object state conflict",
    m.ATTRIBUTE_NOT_SETTABLE: "attribute not settable",
    m.NOT_ENOUGH_DATA: "not enough data",
    m.ATTRIBUTE_NOT_SUPPORTED: "attribute not supported",
    m.TOO_MUCH_DATA: "too much data",
    m.OBJECT_DOES_NOT_EXIST: "object does not exist",
    m.INVALID_PARAMETER: "invalid parameter",
}

_TOGGLE = 0x40
_FIRST, _MIDDLE, _LAST, _ACKNOWLEDGE = range(4)
_RATE, _PRODUCED_SIZE, _CONSUMED_SIZE = 9, 7, 8
_EXPLICIT_INSTANCE, _POLLED_INSTANCE = 1, 2
_CHECK_SECONDS = 2  # for which a slave that has just come up is silent
_RETRY_SECONDS = 0.25


class DeviceNetMaster:
    """A DeviceNet master for one group 2 only slave.

    `address` is the slave's MAC ID, and `own_address` this master's.
    """

    def __init__(self, line: CanLine, address: int, own_address: int | None = None) -> None:
        own_address = int(address == 0) if own_address is None else own_address
        if not (0 <= address <= m.LAST_MAC and 0 <= own_address <= m.LAST_MAC):
            raise ValueError(f"a MAC ID is from 0 to {m.LAST_MAC}")
        self.line, self.address, self.own_address = line, address, own_address
        self._header = own_address
        self._sizes = 0, 0  # of a poll's response and its command

    def await_online(self) -> None:
        """Asks, in a way that changes nothing, until the slave has checked its MAC ID."""
        deadline = time.monotonic() + _CHECK_SECONDS + self.line.timeout
        body = bytes([m.GET_ATTRIBUTE_SINGLE, m.IDENTITY_CLASS, 1, 1])
        for attempt in count():
            try:
                self._transact(m.UNCONNECTED_REQUEST, body, _RETRY_SECONDS * 2 ** (attempt // 8))
            except NoReplyError:
                if time.monotonic() < deadline:
                    continue
                raise
            except RefusedError as error:
                if error.code != m.RESOURCE_UNAVAILABLE:  # which is how such a slave answers
                    raise
            return

    def connect(self, poll_ms: int = 0) -> None:
        """Allocate both connections. Four times `poll_ms` without a poll ends the polled one."""
        self.await_online()
        for choice in (m.POLLED, m.EXPLICIT):
            with suppress(RefusedError):  # what an earlier program has left behind
                self.release(choice)
        self.allocate(m.EXPLICIT | m.POLLED)
        self.set(m.CONNECTION_CLASS, _EXPLICIT_INSTANCE, _RATE, bytes(2))
        produced, consumed = (
            int.from_bytes(self.get(m.CONNECTION_CLASS, _POLLED_INSTANCE, attribute), "little")
            for attribute in (_PRODUCED_SIZE, _CONSUMED_SIZE)
        )
        self._sizes = produced, consumed
        self.set(m.CONNECTION_CLASS, _POLLED_INSTANCE, _RATE, poll_ms.to_bytes(2, "little"))

    def allocate(self, choice: int) -> None:
        """Allocate the connections whose bits are in `choice`: 1 explicit, 2 polled."""
        body = bytes([m.ALLOCATE, m.DEVICENET_CLASS, 1, choice, self.own_address])
        if self._transact(m.UNCONNECTED_REQUEST, body) != b"\0":
            raise BadReplyError(f"node {self.address} wants classes or instances of 16 bits")

    def release(self, choice: int = m.EXPLICIT | m.POLLED) -> None:
        """Release the connections whose bits are in `choice`: 1 explicit, 2 polled."""
        self._transact(m.UNCONNECTED_REQUEST, bytes([m.RELEASE, m.DEVICENET_CLASS, 1, choice]))

    def get(self, class_id: int, instance: int, attribute: int) -> bytes:
        """Read an attribute, by Get_Attribute_Single."""
        return self.request(m.GET_ATTRIBUTE_SINGLE, class_id, instance, bytes([attribute]))

    def set(self, class_id: int, instance: int, attribute: int, value: bytes) -> bytes:
        """Write an attribute, by Set_Attribute_Single. Returns the response's data."""
        return self.request(m.SET_ATTRIBUTE_SINGLE, class_id, instance, bytes([attribute]) + value)

    def request(self, service: int, class_id: int, instance: int, data: bytes = b"") -> bytes:
        """Any service, on the explicit connection. Returns the response's data."""
        return self._transact(m.EXPLICIT_REQUEST, bytes([service, class_id, instance]) + data)

    def poll(self, outputs: bytes | None = None) -> bytes:
        """After `connect`. Sends zeros by default; no bytes at all mean that the master is idle."""
        produced, consumed = self._sizes
        outputs = bytes(consumed) if outputs is None else outputs
        with self._exchange():
            for part in _parts(outputs, 7) if outputs and consumed > 8 else [outputs]:
                self.line.send(m.group_2(self.address, m.POLL_COMMAND), part)
            frames = self._frames(m.POLL_RESPONSE + self.address)
            inputs = self._joined(frames) if produced > 8 else next(frames)
        if len(inputs) != produced:
            raise BadReplyError(f"node {self.address} sent {len(inputs)} bytes, not {produced}")
        return inputs

    def _transact(self, message: int, body: bytes, seconds: float | None = None) -> bytes:
        self._header ^= _TOGGLE  # which keeps a late response from passing for this one
        identifier, split = m.group_2(self.address, message), bytes([self._header | m.FRAGMENTED])
        responses = self._frames(m.group_2(self.address, m.EXPLICIT_RESPONSE), seconds)
        ours = (data for data in responses if data and data[0] & ~m.FRAGMENTED == self._header)

        def acknowledged(data: bytes) -> Iterator[bytes]:
            while len(data) > 1:
                self.line.send(identifier, split + bytes([_ACKNOWLEDGE << 6 | data[1] & 63, 0]))
                yield data[1:]
                data = next(ours)

        with self._exchange():
            if len(body) <= 7:
                self.line.send(identifier, bytes([self._header]) + body)
            for part in _parts(body, 6) if len(body) > 7 else ():
                self.line.send(identifier, split + part)
                if next(ours) != split + bytes([_ACKNOWLEDGE << 6 | part[0] & 63, 0]):
                    raise BadReplyError(f"node {self.address} did not take a part of the request")
            first = next(ours)
            response = self._joined(acknowledged(first)) if first[:1] == split else first[1:]
        return self._checked(body[0], response)

    def _checked(self, service: int, response: bytes) -> bytes:
        if response[:1] == bytes([m.RESPONSE | m.ERROR]) and len(response) == 3:
            reason = ERRORS.get(response[1], "an error")
            message = f"node {self.address} answered {response[1:].hex(' ')}: {reason}"
            raise RefusedError(message, response[1])
        if response[:1] != bytes([m.RESPONSE | service]):
            raise BadReplyError(f"node {self.address} answered with '{response.hex(' ')}'")
        return response[1:]

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        deadline = time.monotonic() + self.line.timeout
        while self.line.receive(0) and time.monotonic() < deadline:
            pass
        began = time.monotonic()
        yield
        self.line.reply_seconds.append(time.monotonic() - began)

    def _frames(self, identifier: int, seconds: float | None = None) -> Iterator[bytes]:
        """Raises NoReplyError when the next does not come."""
        seconds = self.line.timeout if seconds is None else seconds
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            frame = self.line.receive(deadline - time.monotonic())
            if frame and frame[0] == identifier:
                yield frame[1]
                deadline = time.monotonic() + seconds
        raise NoReplyError(
            f"node {self.address} gave no reply on {self.line.port} in {seconds:g} s"
        )

    def _joined(self, parts: Iterator[bytes]) -> bytes:
        whole = b""
        try:
            for number, part in enumerate(parts):
                kinds = (_MIDDLE, _LAST) if number else (_FIRST,)
                if not part or part[0] >> 6 not in kinds or part[0] & 63 != number % 64:
                    break
                whole += part[1:]
                if part[0] >> 6 == _LAST:
                    return whole
        except NoReplyError:
            if not whole:
                raise
        raise BadReplyError(f"node {self.address}'s reply lacks a part after {len(whole)} bytes")


def _parts(message: bytes, size: int) -> Iterator[bytes]:
    for number, at in enumerate(range(0, len(message), size)):
        kind = _FIRST if not at else _LAST if at + size >= len(message) else _MIDDLE
        yield bytes([kind << 6 | number % 64]) + message[at : at + size]


def probe(line: CanLine, address: int) -> None:
    """Wait for a reply to a request, to learn whether a node has this MAC ID."""
    DeviceNetMaster(line, address).await_online()
