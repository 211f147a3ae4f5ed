"""What mccsim uses of `machine`, as ports/esp32 has it in the release of `world`."""

import console
import esp32
import world

PWRON_RESET, WDT_RESET = 1, 3
FIFO_SIZE, FIFO_THRESHOLD = 128, 120

cause = PWRON_RESET
levels = {}
uarts = {}
timers = {}
mem32 = console.Registers()
# Python's heap grows into whatever ESP-IDF frees. While this is set, it has taken all of that.
heap_has_grown = False


def reset_cause():
    return cause


def reset():
    world.note("reset")
    world.halt()


def bitstream(pin, _encoding, _timing, data):
    world.note("pixel", pin.id, any(data))


class Pin:
    IN, OUT, PULL_UP = 1, 3, 2

    def __init__(self, id, mode=None, pull=None, value=None):
        self.id = id
        if value is not None:
            self.value(value)

    def value(self, level=None):
        if level is None:
            return levels.get(self.id, True)
        if levels.get(self.id) != bool(level):
            levels[self.id] = bool(level)
            world.note("pin", self.id, bool(level))
        return None


class WDT:
    deadline, feeds = None, 0

    def __init__(self, timeout):
        WDT.timeout = timeout
        self.feed()

    def feed(self):
        WDT.feeds += 1
        WDT.deadline = world.now + 1000 * WDT.timeout


class RTC:
    kept = b""

    def memory(self, data=None):
        if data is None:
            return RTC.kept
        RTC.kept = data
        return None


class Timer:
    ONE_SHOT = 0
    inits = 0

    def __init__(self, id):
        self.id = id
        self.deinit()

    def init(self, mode, freq, callback):
        assert mode == Timer.ONE_SHOT
        Timer.inits += 1
        if Timer.inits == 255 and (1, 26) <= world.release < (1, 29):  # micropython#19162
            world.clock_runs = False
        self.deinit()
        turn = timers[self.id]
        due = world.now + int(1_000_000 / freq)
        world.at(due, lambda: timers[self.id] == turn and world.schedule(callback, self))

    def deinit(self):
        timers[self.id] = timers.get(self.id, 0) + 1


class UART:
    IRQ_RX = 1

    def __init__(self, id, baudrate, parity=None, stop=1, **settings):
        assert id not in uarts, "its driver was deleted under its event task"
        uarts[id] = self
        esp32.take(esp32.UART_BYTES)
        self.bits = 9 + (parity is not None) + stop
        self.parity, self.echo, self.cut_in = parity, False, None
        self._fifo, self._ring, self._heard = bytearray(), bytearray(), 0
        self._threshold, self._done_at = FIFO_THRESHOLD, 0
        self._has_queue, self.has_task, self._handler = True, False, None
        self.is_jammed = False  # until `init`
        self.next_request = ""  # that a master sends as soon as it may after each reply
        self.init(baudrate, **settings)

    def init(self, baudrate, tx=None, rx=None, timeout_char=0, rxbuf=None):
        self.baudrate, self._timeout_char, self.is_jammed = baudrate, timeout_char, False
        self._has_queue = self._has_queue and rxbuf is None
        self._symbols = timeout_char // (12000 // baudrate + 1)
        if not self._symbols:
            self._symbols = self._threshold = 1

    def irq(self, handler, trigger, hard=False):
        if hard:
            raise ValueError("hard IRQ is not supported")
        self._handler = handler if trigger & UART.IRQ_RX else None
        if handler is None:
            self.has_task = False
        elif not heap_has_grown:
            self.has_task = True
        elif not self.has_task and world.release >= (1, 26):  # older ones say nothing
            raise RuntimeError("failed to create UART event task")

    def any(self):
        return len(self._ring)

    def read(self):
        data, self._ring = self._ring, bytearray()
        return bytes(data) or None

    def readinto(self, buffer, most=None):
        most = len(buffer) if most is None else most
        if world.release >= (1, 27) and 0 < len(self._ring) < most:
            for _ in range(1000 * self._timeout_char // world.TICK_US):
                world.stall(world.until_tick())
        count = min(most, len(self._ring))
        buffer[:count], self._ring = self._ring[:count], self._ring[count:]
        return count or None

    def write(self, data, most=None):
        if self.is_jammed:
            return
        data = data[:most]
        start = max(world.now, self._done_at)
        self._done_at = self._end_of(start, len(data))
        world.note("sent", start, self._done_at, bytes(data).hex())
        if self.next_request:
            self.arrive(self.next_request, self._end_of(self._done_at, 4))
        if self.echo:
            self.arrive(bytes(data).hex(), start)
        error, self.cut_in = self.cut_in, None
        if error:
            raise error

    def txdone(self):
        return world.now >= self._done_at

    def flush(self):
        if self.is_jammed:
            raise OSError(116)  # ETIMEDOUT
        world.stall(max(0, self._done_at - world.now) + 30)

    def arrive(self, text, start):
        """For the test. Returns when the last stop bit ends."""
        data = bytes.fromhex(text)
        for number, byte in enumerate(data):
            world.at(self._end_of(start, number + 1), lambda byte=byte: self._hear(byte))
        return self._end_of(start, len(data))

    def _end_of(self, start, characters):
        return start + -(-characters * self.bits * 1_000_000 // self.baudrate)

    def _hear(self, byte):
        self._heard += 1
        if len(self._fifo) < FIFO_SIZE:
            self._fifo.append(byte)
        if len(self._fifo) >= self._threshold:
            self._hand_over()
        heard = self._heard
        bits = self._symbols * self.bits
        if world.chip == "ESP32":  # uart_ll_set_rx_tout in ESP-IDF
            bits = (bits + 7) // 8 * 8
        quiet_at = world.now + bits * 1_000_000 // self.baudrate + 2
        world.at(quiet_at, lambda: heard == self._heard and self._hand_over())

    def _hand_over(self):
        count = min(len(self._fifo), 256 - len(self._ring))
        self._ring += self._fifo[:count]
        self._fifo = self._fifo[count:]
        if count and self._handler and self._has_queue and self.has_task:
            world.note("interrupt", count)
            world.schedule(self._handler, self)
