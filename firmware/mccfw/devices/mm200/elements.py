"""The relay's elements, by their event codes (format FC134).

A code is also the element's operand in an assignment (FC142), and gives its status bit: bit n of
a class's 64 has the code `class + 0x40 * n + 2`.
"""

from mccfw.compat import const

ANY_TRIP = const(0x8002)
OVERLOAD_TRIP = const(0x8042)
GROUND_FAULT_TRIP = const(0x8082)
ACCELERATION_TRIP = const(0x80C2)
JAM_TRIP = const(0x8202)
UNDERCURRENT_TRIP = const(0x8242)
UNBALANCE_TRIP = const(0x8282)
COMM_FAILURE_TRIP = const(0x8442)
HARD_WIRED_TRIP = const(0x8742)
FIELD_TRIP = const(0x8782)
MCC_TRIP = const(0x87C2)
EMERGENCY_STOP_TRIP = const(0x8842)
OPEN_CIRCUIT_TRIP = const(0x88C2)
THERMISTOR_TRIP = const(0x8902)

ANY_ALARM = const(0xA002)
THERMAL_LEVEL_ALARM = const(0xA042)
GROUND_FAULT_ALARM = const(0xA082)
ACCELERATION_ALARM = const(0xA0C2)
UNDERCURRENT_ALARM = const(0xA242)
UNBALANCE_ALARM = const(0xA282)
AUX_UNDERVOLTAGE_ALARM = const(0xA802)
EXTERNAL_STOP_ALARM = const(0xA842)
OPEN_CIRCUIT_ALARM = const(0xA8C2)
THERMISTOR_ALARM = const(0xA902)
EXTERNAL_START_A_ALARM = const(0xA982)
EXTERNAL_START_B_ALARM = const(0xA9C2)
WELDED_CONTACTOR_ALARM = const(0xAA02)
LOAD_INCREASE_ALARM = const(0xAB02)
GREASING_ALARM = const(0xAB42)
INSPECTION_ALARM = const(0xAB82)
MAX_STOPPED_ALARM = const(0xABC2)
COMM_FAILURE_ALARM = const(0xAC82)

ANY_STOP = const(0xC002)
THERMAL_INHIBIT = const(0xC042)
AUTO_MODE = const(0xC082)
MANUAL_MODE = const(0xC0C2)
AUTO_MANUAL_SWITCH = const(0xC102)
CONTACTOR_A = const(0xC182)
CONTACTOR_B = const(0xC1C2)
FORWARD_LIMIT = const(0xC202)
REVERSE_LIMIT = const(0xC242)
LEVEL_1_ACCESS = const(0xC302)
LEVEL_2_ACCESS = const(0xC342)
LEVEL_3_ACCESS = const(0xC382)
COMMS_CONTROL = const(0xC3C2)
HARD_WIRED_CONTROL = const(0xC402)
FIELD_CONTROL = const(0xC442)
MCC_CONTROL = const(0xC482)
HARD_WIRED_STOP = const(0xC742)
FIELD_STOP = const(0xC782)
MCC_STOP = const(0xC7C2)
ACCESS_SWITCH = const(0xC802)
TEST_SWITCH = const(0xC842)
HARD_WIRED_START_A = const(0xC882)
HARD_WIRED_START_B = const(0xC8C2)
START_A = const(0xC902)
START_B = const(0xC942)
FIELD_START_A = const(0xC982)
FIELD_START_B = const(0xC9C2)
CONTACTOR_A_STATUS = const(0xCA02)
CONTACTOR_B_STATUS = const(0xCA42)
REMOTE_RESET = const(0xCA82)
LOCKOUT_RESET = const(0xCAC2)
PRE_CONTACTOR = const(0xCB42)
MCC_START_A = const(0xCB82)
MCC_START_B = const(0xCBC2)

TRIP_NAMES = {
    OVERLOAD_TRIP: "overload", GROUND_FAULT_TRIP: "ground_fault", ACCELERATION_TRIP: "acceleration",
    JAM_TRIP: "jam", UNDERCURRENT_TRIP: "undercurrent", UNBALANCE_TRIP: "unbalance",
    COMM_FAILURE_TRIP: "comm_failure", HARD_WIRED_TRIP: "hard_wired", FIELD_TRIP: "field",
    MCC_TRIP: "mcc", EMERGENCY_STOP_TRIP: "emergency_stop", OPEN_CIRCUIT_TRIP: "open_circuit",
    THERMISTOR_TRIP: "thermistor",
}  # fmt: skip

_NEXT = const(0x40)


def nth(first: int, number: int) -> int:
    """In a row of elements, such as one for contactor A (1) and one for B (2)."""
    return first + _NEXT * (number - 1)


def of_operand(operand: int) -> int:
    """The low bits of an operand name a state of the element, and there is only one."""
    return operand & -_NEXT | 2


def status_bit(code: int) -> "tuple[int, int]":
    """The class (0 trips, 1 alarms, 2 control), and the bit: from 32 up, in Status 2."""
    return code >> 13 & 3, code >> 6 & 63
