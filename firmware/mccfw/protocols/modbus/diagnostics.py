"""Functions that describe a unit: 7, 8, 17 and 43/14."""

from mccfw.compat import TYPE_CHECKING, const
from mccfw.kernels import copy
from mccfw.protocols.modbus.codes import (
    DIAGNOSTICS,
    ENCAPSULATED_INTERFACE,
    READ_EXCEPTION_STATUS,
    REPORT_SERVER_ID,
    RESTART_COMMUNICATIONS,
)
from mccfw.protocols.modbus.refusals import MALFORMED, NO_SUCH_ADDRESS, UNKNOWN_FUNCTION
from mccfw.protocols.modbus.unit import COUNTERS, OVERRUNS

if TYPE_CHECKING:
    from mccfw.protocols.modbus.unit import Function, Unit

_MAX_REPLY = const(254)  # without the CRC

# Function 8's sub-functions.
_RETURN_QUERY = const(0)
_DIAGNOSTIC_REGISTER = const(2)
_LISTEN_ONLY = const(4)
_CLEAR_COUNTERS = const(10)
_FIRST_COUNTER = const(11)
_CLEAR_OVERRUNS = const(20)
_OTHER_SUB_FUNCTIONS = (
    RESTART_COMMUNICATIONS,
    _DIAGNOSTIC_REGISTER,
    _LISTEN_ONLY,
    _CLEAR_COUNTERS,
    _CLEAR_OVERRUNS,
)

_RUNNING = const(0xFF)

# Function 43.
_DEVICE_IDENTIFICATION = const(14)
_BASIC = const(1)
_ONE_OBJECT = const(4)
_LAST_BASIC_OBJECT = const(2)
_LAST_REGULAR_OBJECT = const(6)
_BASIC_CONFORMITY = const(0x81)  # the top bit: single objects can be read too
_REGULAR_CONFORMITY = const(0x82)
_FIRST_OBJECT = const(8)


def _read_exception_status(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length != 2:
        return MALFORMED
    reply[2] = unit.exception_status
    return 3


def _diagnose(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if not 4 <= length <= _MAX_REPLY:
        return MALFORMED
    action = request[2] << 8 | request[3]
    copy(reply, 0, request, 0, length)
    if action == _RETURN_QUERY:
        return MALFORMED if length & 1 else length
    counter = action - _FIRST_COUNTER
    if not (0 <= counter < COUNTERS or action in _OTHER_SUB_FUNCTIONS):
        return UNKNOWN_FUNCTION
    if (
        length != 6
        or request[5]
        or (request[4] and (action != RESTART_COMMUNICATIONS or request[4] != 0xFF))
    ):
        return MALFORMED
    if 0 <= counter < COUNTERS:
        total = unit.counters[counter] + unit.line_counters[counter]
        reply[4] = total >> 8 & 0xFF
        reply[5] = total & 0xFF
    elif action == _LISTEN_ONLY:
        unit.listen_only = True
        return 0
    elif action == _CLEAR_OVERRUNS:
        _clear(unit, OVERRUNS)
    elif action != _DIAGNOSTIC_REGISTER:  # no unit sets a bit in it, so the echo is the answer
        for counter in range(COUNTERS):
            _clear(unit, counter)
        unit.listen_only = False
    return length


def _clear(unit: "Unit", counter: int) -> None:
    unit.counters[counter] = -unit.line_counters[counter] & 0xFFFF


def _report_server_id(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length != 2:
        return MALFORMED
    size = len(unit.server_id)
    reply[2] = 2 + size
    reply[3] = unit.address
    reply[4] = _RUNNING
    copy(reply, 5, unit.server_id, 0, size)
    return 5 + size


def _identify(unit: "Unit", request: bytearray, length: int, reply: bytearray) -> int:
    if length > 2 and request[2] != _DEVICE_IDENTIFICATION:
        return UNKNOWN_FUNCTION
    if length != 5 or not _BASIC <= request[3] <= _ONE_OBJECT:
        return MALFORMED
    objects = unit.identity
    access, first = request[3], request[4]
    if access == _ONE_OBJECT:
        if first not in objects:
            return NO_SUCH_ADDRESS
        last = first
    else:
        last = _LAST_BASIC_OBJECT if access == _BASIC else _LAST_REGULAR_OBJECT
        if first > last or first not in objects:
            first = 0
    reply[2] = _DEVICE_IDENTIFICATION
    reply[3] = access
    reply[4] = _REGULAR_CONFORMITY if len(objects) > _LAST_BASIC_OBJECT + 1 else _BASIC_CONFORMITY
    reply[5] = reply[6] = reply[7] = 0  # more follows, next object, number of objects
    end = _FIRST_OBJECT
    for number in range(first, last + 1):
        text = objects.get(number)
        if text is None:
            continue
        if end + 2 + len(text) > _MAX_REPLY:
            reply[5] = 0xFF
            reply[6] = number
            break
        reply[7] += 1
        reply[end] = number
        reply[end + 1] = len(text)
        copy(reply, end + 2, text, 0, len(text))
        end += 2 + len(text)
    return end


FUNCTIONS: "dict[int, Function]" = {
    READ_EXCEPTION_STATUS: _read_exception_status,
    DIAGNOSTICS: _diagnose,
    REPORT_SERVER_ID: _report_server_id,
    ENCAPSULATED_INTERFACE: _identify,
}
