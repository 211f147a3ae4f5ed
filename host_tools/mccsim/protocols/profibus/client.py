"""What the clients on PROFIBUS have in common."""

from mccsim.errors import RefusedError
from mccsim.protocols.line import Line
from mccsim.protocols.profibus.master import DpMaster


class DpClient:
    """The base of a product's client on PROFIBUS.

    It connects when it is first used, with no watchdog, and exchanges data only when asked.
    """

    __slots__ = ("_connected", "master", "outputs")

    def __init__(self, line: Line, address: int, output_size: int) -> None:
        self.master = DpMaster(line, address)
        self.outputs = bytearray(output_size)
        self._connected = False

    def connect(self, watchdog_ms: int = 0) -> None:
        """Parameterise and configure the station, with outputs of zero. 0 means no watchdog."""
        self.master.connect(*self._description(), watchdog_ms=watchdog_ms)
        self.outputs[:] = bytes(len(self.outputs))
        self._connected = True

    def disconnect(self) -> None:
        """Unlock the station, so that another master can take it."""
        self._connected = False
        self.master.disconnect()

    def exchange(self) -> bytes:
        """Sends `outputs`, and returns the inputs. After a refusal, it connects anew next time."""
        self._be_connected()
        try:
            return self.master.exchange(bytes(self.outputs))
        except RefusedError:
            self._connected = False
            raise

    def _be_connected(self) -> None:
        if not self._connected:
            self.connect()

    def _send(self, at: int, *values: int) -> None:
        """One exchange for each value of an output byte."""
        self._be_connected()
        for value in values:
            self.outputs[at] = value
            self.exchange()

    def _description(self) -> tuple[int, bytes, bytes]:
        """The ident number, the configuration and the parameters."""
        raise NotImplementedError
