"""An induction motor with its load, and what can go wrong with it and its supply."""

from mccfw.compat import const, max, min

_OVERLOAD = 2.0  # times full-load current, under the `overload` condition
_UNLOADED = 0.1  # likewise, under `undercurrent`

# Torques are multiples of the rated torque.
_BREAKDOWN_TORQUE = 2.5
_FAN_BREAKAWAY = 0.15
_FRICTION = 0.05
_BALANCED = 0.002  # less net torque than this moves nothing

_SINGLE_PHASE_RUNNING = 1.732  # two lines carry the power of three
_SINGLE_PHASE_STANDING = 0.866  # the line voltage across two windings in series

LINES = ("l1", "l2", "l3")
UNLIMITED_AMPS = 1e9
MS_PER_INERTIA = const(50)  # a heavy load changes speed slowly, so its segments can be longer


class Motor:
    """An induction motor with its load.

    Currents and acceleration follow from the last `energise` or `switch_off`.
    """

    # An instance pays only for those that it changes, and a gateway has 128 instances.
    flc = 100.0  # A
    locked_rotor_current = 600.0  # % of flc
    locked_rotor_torque = 150.0  # % of rated torque
    inertia = 1.5  # seconds to full speed under a net torque equal to the rated one
    load = 0.8
    load_type = "fan"
    frequency = 50.0

    overload = False
    undercurrent = False
    stall = False
    phase_loss = "off"
    imbalance = 0.0  # %
    earth_fault = 0.0  # A, from L1
    reversed_sequence = False
    thermistor = False
    supply_loss = False
    disconnected = False

    speed_pu = 0.0  # fraction of the running speed
    acceleration = 0.0  # of the running speed, a second
    current_l1 = current_l2 = current_l3 = 0.0
    current = highest_current = 0.0

    def speed(self) -> float:
        """The speed, in % of the running speed."""
        return 100 * self.speed_pu

    def earth_current(self) -> float:
        """The current to earth, in A."""
        return self.earth_fault if self.current else 0.0

    def measured_imbalance(self) -> float:
        """The largest difference between a phase's current and the mean, in % of the mean."""
        mean = self.current
        if mean == self.highest_current:
            return 0.0
        lowest = min(self.current_l1, self.current_l2, self.current_l3)
        return 100 * max(self.highest_current - mean, mean - lowest) / mean

    def advance(self, ms: int) -> None:
        """Let `ms` pass at the present acceleration."""
        if self.acceleration:
            speed_pu = self.speed_pu + self.acceleration * ms / 1000
            self.speed_pu = 1.0 if speed_pu > 1 else speed_pu if speed_pu > 0 else 0.0

    def switch_off(self) -> None:
        """Take the voltage away, so that the motor coasts."""
        self.current_l1 = self.current_l2 = self.current_l3 = 0.0
        self.current = self.highest_current = 0.0
        if self.stall:
            self.speed_pu = 0.0
        self._accelerate(0.0, self._demand())

    def energise(self, voltage: float, limit_amps: float) -> None:
        """Apply a fraction of the mains voltage, or less if that is what keeps to the limit."""
        if self.stall:
            self.speed_pu = 0.0
        if self.supply_loss or self.disconnected:
            self.switch_off()
            return
        demand = self._demand()
        if self.speed_pu >= 1 and _BREAKDOWN_TORQUE * voltage * voltage >= min(demand, 1.0):
            self.acceleration = 0.0
            amps = self.flc * demand / voltage
            self.current = amps if self.phase_loss == "off" else amps * _SINGLE_PHASE_RUNNING
        else:
            self._accelerate(self._slip(voltage, limit_amps), demand)
        self.highest_current = self.current_l1 = self.current_l2 = self.current_l3 = self.current
        if self.phase_loss != "off" or self.imbalance or self.earth_fault:
            self._unbalance(self.current)

    def keep_to_limit(self, limit_amps: float) -> bool:
        """As `energise` at full voltage, for a start that has been drawing exactly this limit.

        Returns whether it still does. If not, the caller has to use `energise`.
        """
        self._accelerate(self._slip(1.0, limit_amps), self._demand())
        return self.current == limit_amps and self.speed_pu < 1 and self.acceleration > 0

    def _slip(self, voltage: float, limit_amps: float) -> float:
        """Sets `current`, and returns the torque."""
        # Only late in a start does current fall from its locked-rotor value, and torque rise.
        squared = self.speed_pu * self.speed_pu
        fourth = squared * squared
        amps = self.flc * self.locked_rotor_current * (0.01 - 0.005 * fourth * squared)
        if amps * voltage > limit_amps:
            voltage, amps = limit_amps / amps, limit_amps
        else:
            amps *= voltage
        torque = self.locked_rotor_torque / 100
        torque = (torque + (_BREAKDOWN_TORQUE - torque) * fourth) * voltage * voltage
        if self.phase_loss != "off":
            torque *= squared / 2  # a pulsating field gives no torque at standstill
            amps *= _SINGLE_PHASE_STANDING
        self.current = amps
        return torque

    def _demand(self) -> float:
        if self.undercurrent:
            return min(self.load, _UNLOADED)
        return max(self.load, _OVERLOAD) if self.overload else self.load

    def _accelerate(self, torque: float, demand: float) -> None:
        speed_pu = self.speed_pu
        if self.stall or not (speed_pu or torque):
            self.acceleration = 0.0
            return
        # Load beyond the rating comes on at full speed, so that an overloaded motor still starts.
        drag = min(demand, 1.0)
        if self.load_type == "fan":
            drag *= _FAN_BREAKAWAY + (1 - _FAN_BREAKAWAY) * speed_pu * speed_pu
        net = torque - max(drag, _FRICTION)
        held = abs(net) < _BALANCED or (net < 0 and not speed_pu)
        self.acceleration = 0.0 if held else net / self.inertia

    def _unbalance(self, amps: float) -> None:
        swing = amps * self.imbalance / 100 if self.phase_loss == "off" else 0.0
        self.current_l1 = amps + swing + self.earth_fault
        self.current_l3 = amps - swing
        if self.phase_loss != "off":
            setattr(self, "current_" + self.phase_loss, 0.0)
        self.current = (self.current_l1 + self.current_l2 + self.current_l3) / 3
        self.highest_current = max(self.current_l1, self.current_l2, self.current_l3)
