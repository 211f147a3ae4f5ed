"""CircuitPython's modules as its raspberrypi port has them, for CPython and in virtual time."""

import io
from types import SimpleNamespace as Module

SECTOR = 4096
TICKS = 1 << 29


class PowerCut(BaseException):
    pass


class Nvm:
    """Programs in place if every byte is erased, and otherwise erases its one sector first."""

    def __init__(self):
        self.data = bytearray(b"\xff" * SECTOR)
        self.erases = 0
        self.bytes_left = None  # until the power fails
        self.largest_copy = 0  # each is one block of a board's heap

    def __len__(self):
        return SECTOR

    def __getitem__(self, span):
        self.largest_copy = max(self.largest_copy, len(self.data[span]))
        return self.data[span]

    def __setitem__(self, span, values):
        assert len(self.data[span]) == len(values)
        self.largest_copy = max(self.largest_copy, len(values))
        if self.data[span].strip(b"\xff"):
            self.erases += 1
        done = values[: self.bytes_left]
        self.data[span.start : span.start + len(done)] = done
        if self.bytes_left is not None:
            self.bytes_left -= len(done)
        if len(done) < len(values):
            raise PowerCut


class StatusBar:
    def __setattr__(self, name, value):
        """Switching it off clears the terminal's title, and ends no line."""
        if (name, value) == ("console", False):
            print("\x1b]0;\x1b\\", end="")


class Chip:
    def __init__(self, nvm, uptime_ms=TICKS - 65_000):  # it wraps 65 s after a start
        self.now = uptime_ms
        self.nvm, self.uarts, self.typed = nvm, [], io.StringIO()
        self.fed_at = None
        self.watchdog = Module(mode=None, timeout=0, feed=self._feed)
        self.pins = {}

    def modules(self):
        chip = self

        class Uart:
            Parity = Module(EVEN="even", ODD="odd")

            def __init__(self, tx, rx, *, baudrate, timeout, receiver_buffer_size=64, **settings):
                assert (timeout, [u for u in chip.uarts if u.tx == tx]) == (0, [])
                self.tx, self.baudrate, self.settings = tx, baudrate, settings
                self.size, self.ring, self.sent = receiver_buffer_size, bytearray(), []
                chip.uarts.append(self)

            in_waiting = property(lambda self: len(self.ring))

            def arrive(self, data):
                self.ring += data[: self.size - len(self.ring)]

            def readinto(self, buffer):
                count = min(len(buffer), len(self.ring))
                buffer[:count], self.ring = self.ring[:count], self.ring[count:]
                return count or None

            def write(self, data):
                self.sent.append((chip.now, bytes(data)))

            def reset_input_buffer(self):
                self.ring.clear()

        class DigitalInOut:
            def __init__(self, pin):
                chip.pins[pin] = self

            def switch_to_output(self, value):
                self.value = value

        class Runtime:
            run_reason = "startup"
            serial_bytes_available = property(
                lambda _: len(chip.typed.getvalue()) - chip.typed.tell()
            )

        return {
            "busio": Module(UART=Uart),
            "digitalio": Module(DigitalInOut=DigitalInOut),
            "microcontroller": Module(
                pin=Module(**{f"GPIO{number}": number for number in range(30)}),
                nvm=self.nvm,
                watchdog=self.watchdog,
                cpu=Module(reset_reason="power"),
                ResetReason=Module(WATCHDOG="watchdog"),
            ),
            "storage": Module(getmount=lambda _: Module(readonly=True)),
            "supervisor": Module(
                ticks_ms=lambda: self.now % TICKS,
                status_bar=StatusBar(),
                runtime=Runtime(),
                RunReason=Module(STARTUP="startup"),
            ),
            "watchdog": Module(WatchDogMode=Module(RESET="reset")),
        }

    def sleep(self, seconds):
        self.now += round(1000 * seconds)

    def _feed(self):
        assert self.watchdog.mode, "WatchDogTimer is not currently running"
        self.fed_at = self.now
