"""The currents as the relay sees them, through its CTs and against its full-load setpoint."""

from mccfw.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mccfw.devices.mm200.registers import ByRegister
    from mccfw.plant.motor import Motor

_FITTED_SECONDARY = const(5)
_DIRECT = const(3)
_SECONDARIES = (0, 1, 5)  # by Phase CT Type


class Meter:
    """The relay's measurements of current, load and unbalance."""

    def __init__(self, setpoints: "ByRegister") -> None:
        self.fitted_ct = 0  # its primary, A; 0 is whatever the setpoints say
        self.currents = (0.0, 0.0, 0.0)  # A, like the next two
        self.mean = self.ground = 0.0
        self.load = self.highest = self.lowest = 0.0  # % of the setpoint
        self.unbalance = 0.0  # %
        self._setpoints = setpoints

    def measure(self, motor: "Motor", high_speed: bool) -> None:
        """Take new readings of the motor, through the CTs that the setpoints describe."""
        s = self._setpoints
        ratio = self._ratio(s.high_speed_ct_primary if high_speed else s.ct_primary)
        self.currents = ratio * motor.current_l1, ratio * motor.current_l2, ratio * motor.current_l3
        self.mean = ratio * motor.current
        self.ground = motor.earth_current()
        tenths = s.high_speed_fla if high_speed else s.motor_fla
        percent = 1000 / tenths if tenths else 0.0
        self.load = percent * self.mean
        self.highest = percent * max(self.currents)
        self.lowest = percent * min(self.currents)
        # Below full load, it is reckoned against full load.
        worst = max(self.highest - self.load, self.load - self.lowest)
        self.unbalance = 100 * worst / max(100, self.load)

    def readings(self) -> "tuple[int, ...]":
        """Ia, Ib, Ic and Ig in tenths of an ampere, then load and unbalance in %."""
        tenths = [round(10 * amps) for amps in self.currents + (self.ground,)]
        return tuple(tenths + [round(self.load), round(self.unbalance)])

    def _ratio(self, primary: int) -> float:
        """What the relay reads for each ampere that flows."""
        if not self.fitted_ct:
            return 1.0
        secondary_amps, ct_type = _FITTED_SECONDARY / self.fitted_ct, self._setpoints.ct_type
        if ct_type == _DIRECT:
            return secondary_amps
        return secondary_amps * primary / _SECONDARIES[ct_type] if ct_type else 0.0
