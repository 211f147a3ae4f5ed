"""What CircuitPython and Blinka have in common: busio, digitalio and a loop that looks at them."""

import time

import busio
import microcontroller

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports import elapsed
from mccfw.ports.board import Board
from mccfw.ports.stream import StreamPort

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.line import Line
    from mccfw.ports import Port

_RECEIVE_BYTES = const(1024)  # the default of 64 would not hold one long frame
_LONGEST_WAIT_MS = const(20)
_NAP_SECONDS = 0.001


def find_pin(name: "int | str") -> "microcontroller.Pin":
    """The pin object for a pin of the board's file."""
    return getattr(microcontroller.pin, str(name))  # pyright: ignore[reportAttributeAccessIssue]


class UartPort(StreamPort):
    """A CircuitPython UART, which the main loop polls."""

    is_open = True

    def close(self) -> None:
        self.is_open = False

    def apply_baud(self) -> None:
        super().apply_baud()
        if self.stream.baudrate != self._line.baud:
            self.stream.baudrate = self._line.baud


class PolledBoard(Board):
    """A board whose ports have no interrupts, so that the main loop polls them."""

    def __init__(self) -> None:
        super().__init__()
        self._uarts: list[busio.UART] = []
        self._ports: list[UartPort] = []

    def has_input(self) -> bool:
        """Whether the console has bytes waiting."""
        raise NotImplementedError

    def open_port(self, index: int, line: "Line", port_config: dict) -> "Port":
        """Open a bus's UART.

        A UART is kept for the next bench, so that it never lets go of the driver's pin.
        """
        if index == len(self._uarts):
            self._uarts.append(_open_uart(line, port_config))
        uart = self._uarts[index]
        uart.reset_input_buffer()
        port = UartPort(uart, line, {"real_line": True, "pace": False}, self.ticks_ms)
        self._ports.append(port)
        return port

    def tidy_heap(self, building: bool) -> None:
        """Forget the closed ports.

        A closed port leads to its whole bench, and the heap has no room for two.
        """
        self._ports = [port for port in self._ports if port.is_open]

    def wait(self, ms: int) -> None:
        began = self.ticks_ms()
        ms = min(ms, _LONGEST_WAIT_MS)
        for port in self._ports:
            ms = port.idle_ms(began, ms)
        while not self._look() and elapsed(self.ticks_ms(), began) < ms:
            time.sleep(_NAP_SECONDS)

    def output(self, pin: "int | str", level: bool) -> "Callable[[bool], None]":
        import digitalio  # Blinka has it only where it knows the computer's pins

        output = digitalio.DigitalInOut(find_pin(pin))
        output.switch_to_output(level)
        return lambda high: setattr(output, "value", high)

    def switch(self, pin: "int | str") -> "Callable[[], bool]":
        import digitalio

        contact = digitalio.DigitalInOut(find_pin(pin))
        contact.switch_to_input(digitalio.Pull.UP)
        return lambda: not contact.value

    def _look(self) -> bool:
        found = self.has_input()
        for port in self._ports:
            port.readable = port.stream.in_waiting > 0
            found = found or port.readable
        return found


def _open_uart(line: "Line", port_config: dict) -> busio.UART:
    """With `rs485_dir`, a write returns once the last bit is out and the driver is off."""
    direction = {}
    if port_config["enable"] is not None:
        direction = {
            "rs485_dir": find_pin(port_config["enable"]),
            "rs485_invert": port_config["enable_low"],
        }
    parity = busio.UART.Parity
    return busio.UART(
        find_pin(port_config["tx"]),
        find_pin(port_config["rx"]),
        baudrate=line.baud,
        parity={"none": None, "even": parity.EVEN, "odd": parity.ODD}[line.parity],
        stop=line.stop_bits,
        timeout=0,
        receiver_buffer_size=_RECEIVE_BYTES,
        **direction,
    )
