"""What each starter type does with the three control bits, and shows in its status bits."""

from mccfw.compat import const
from mccfw.plant.contactors import B

# How it starts.
DIRECT = const(0)
STAR_DELTA = const(1)
SOFT = const(2)
ACTUATOR = const(3)
FEEDER = const(4)  # it feeds something that has no run-up
NO_LOAD = const(5)  # there is no power module

# How it is commanded.
FORWARD = const(0)  # start, stop
BOTH_WAYS = const(1)  # clockwise, stop, counter-clockwise
THREE_CONTACTORS = const(2)  # K3, K2, K1
ONE_CONTACTOR = const(3)  # K1
UNCOMMANDED = const(4)  # closed whenever it can be


class StarterType:
    """One of the MControl's starter types, such as NR-DOL."""

    def __init__(self, drive: int, control: int, code: int, has_rcu: bool = False) -> None:
        self.drive = drive
        self.control = control
        self.code = code  # the status word's bits 15 to 13
        self.has_rcu = has_rcu  # buttons by the motor

    def can_start(self, contactor: int) -> bool:
        """Whether a command can close this contactor, A or B."""
        if contactor == B:
            return self.control in (BOTH_WAYS, THREE_CONTACTORS)
        return self.control != UNCOMMANDED

    def is_transparent(self) -> bool:
        """Whether the status shows each contactor, and not a motor's state."""
        return self.control >= THREE_CONTACTORS and self.drive != FEEDER


# The codes are from "Starter dependent information".
TYPES = {
    "nr_dol": StarterType(DIRECT, FORWARD, 0b000),
    "nr_dol_rcu": StarterType(DIRECT, FORWARD, 0b011, True),
    "rev_dol": StarterType(DIRECT, BOTH_WAYS, 0b000),
    "rev_dol_rcu": StarterType(DIRECT, BOTH_WAYS, 0b011, True),
    "star_delta": StarterType(STAR_DELTA, FORWARD, 0b001),
    "soft_starter": StarterType(SOFT, FORWARD, 0b010),
    "no_starter": StarterType(NO_LOAD, BOTH_WAYS, 0b111),
    "actuator": StarterType(ACTUATOR, BOTH_WAYS, 0b100),
    "transparent": StarterType(DIRECT, THREE_CONTACTORS, 0b000),
    "transparent_with_control": StarterType(DIRECT, ONE_CONTACTOR, 0b000),
    "transparent_without_control": StarterType(DIRECT, UNCOMMANDED, 0b000),
    "feeder": StarterType(FEEDER, UNCOMMANDED, 0b110),
    "c_feeder": StarterType(FEEDER, FORWARD, 0b110),
    "c_feeder_rcu": StarterType(FEEDER, FORWARD, 0b110, True),
}
