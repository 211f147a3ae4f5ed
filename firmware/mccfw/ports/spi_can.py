"""Joins an MCP2515 to a MicroPython board's pins."""

from machine import SPI, Pin

from mccfw.compat import TYPE_CHECKING, const
from mccfw.ports.mcp2515 import Mcp2515

if TYPE_CHECKING:
    from mccfw.line import Buffer, Line

_SPI_HZ = const(8_000_000)  # the chip takes 10 MHz


def open_mcp2515(line: "Line", port_config: dict) -> Mcp2515:
    """Set up the SPI bus and the pins of an MCP2515, and return its port."""
    select = Pin(port_config["cs"], Pin.OUT, value=1).value
    sck, mosi, miso = (Pin(port_config[name]) for name in ("sck", "mosi", "miso"))
    exchange = SPI(port_config["spi"], _SPI_HZ, sck=sck, mosi=mosi, miso=miso).write_readinto

    def transfer(instruction: "Buffer", answer: bytearray) -> None:
        select(0)
        exchange(instruction, answer)
        select(1)

    port = Mcp2515(transfer, line, 1_000_000 * port_config["crystal_mhz"])
    # A soft interrupt, which leaves the timing of an RS485 port alone.
    Pin(port_config["interrupt"], Pin.IN, Pin.PULL_UP).irq(port.interrupt, Pin.IRQ_FALLING)
    return port
