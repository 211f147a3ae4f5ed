"""An RS485 port made of two PIO state machines, three DMA channels and one hard interrupt.

DMA moves every character, so the CPU sees a frame once: when the receiver reports a pause.
"""

# Viper takes any buffer for a pointer, and its stubs take none.
# pyright: reportArgumentType=false

import sys
from array import array

import rp2
from machine import Pin, mem32
from micropython import schedule, stack_use
from uctypes import addressof, bytearray_at

from mccfw.compat import TYPE_CHECKING, const
from mccfw.line import MAX_BURST, MAX_GLITCHES
from mccfw.ports import Port, elapsed
from mccfw.ports.rp2 import characters, programs
from mccfw.ports.rp2.characters import FLAGS_SHIFT, LAP, NO_BURST, RING_WORDS, encode, take_burst

if TYPE_CHECKING:
    from typing import Any

    from mccfw.line import Line, Receiver

# RP2040 data sheet, sections 2.5.7, 2.19.6 and 3.7.
# An RP2350 has PIO 0 and the DMA in the same places. Its GPIO registers are as in pico-sdk.
_IS_RP2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
_GPIO0_CTRL = 0x40028004 if _IS_RP2350 else 0x40014004
_GPIO_STRIDE = const(8)
_GPIO_PIO0 = const(6)
_GPIO_INVERTED = 1 << (12 if _IS_RP2350 else 8)
_GPIO_OUTPUT = 3 << (14 if _IS_RP2350 else 12)
_NO_PIN = const(31)  # PIO has 32 outputs, and the chip 30
_PIO_TXF0 = 0x50200010
_PIO_RXF0 = 0x50200020
_PIO_IRQ_FORCE = 0x50200034
_PIO_SM0_ADDR = 0x502000D4
_PIO_SM0_PINCTRL = 0x502000DC
_PIO_SM_STRIDE = const(0x18)
_SIDESET_COUNT_SHIFT = const(29)
_SIDESET_BASE_SHIFT = const(10)
_DREQ_PIO_TX0 = const(0)
_DREQ_PIO_RX0 = const(4)
_DMA_BYTES_PER_REGISTER = const(4)
_DMA_READ_ADDR = const(0)
_DMA_TRANS_COUNT = const(2)
_DMA_TRANS_COUNT_TRIG = const(7)
_DMA_HALF_WORDS = const(1)
_PULL_NOBLOCK = const(0x8080)
_MOV_Y_OSR = const(0xA047)

_RING_BYTES = 2 * RING_WORDS
_RING_ADDRESS_BITS = const(10)
_BURST_LENGTH = (1 << FLAGS_SHIFT) - 1
_MAX_CHARACTERS = const(512)  # of the replies to one burst
_HEAD_START = const(8)  # characters: more than DMA takes at once, into the FIFO
_REFUSED = const(_MAX_CHARACTERS + 1)

# The interrupt shares MicroPython's stack with the main loop.
_STACK_BYTES = const(8192)
_SPARE_BYTES = const(1024)
_INTERRUPT_BYTES = const(600)  # up to its handler's first line
_CALL_BYTES = const(330)  # on the reply path, with a share of the kernel at its end


class PioPort(Port):
    """An RS485 port made of PIO state machines and DMA, which time the silences in hardware."""

    COUNTERS = ("parity_errors", "framing_errors", "overruns")
    TIMES_CHARACTERS = True
    SLICE_MS = 5  # No reply waits for the main loop, and each of its turns costs a millisecond.

    def __init__(self, index: int, line: "Line", port_config: dict) -> None:
        self._line = line
        self._strict = line.strict
        self._one_reply = line.ONE_REPLY or line.strict  # A strict burst is one frame.
        self._rx_id, self._tx_id = 2 * index, 2 * index + 1
        self._enable: int | None = port_config["enable"]
        self._enable_low: bool = port_config["enable_low"]
        self._tx_pin = Pin(port_config["tx"], Pin.OUT, value=1)
        # The pull-up holds the pin idle while a transceiver's receiver is switched off.
        self._rx_pin = Pin(port_config["rx"], Pin.IN, Pin.PULL_UP)
        self._rx = rp2.StateMachine(self._rx_id)
        self._tx = rp2.StateMachine(self._tx_id)
        channels: list[Any] = [rp2.DMA() for _ in range(3)]  # the stubs lack DMA's attributes
        self._rx_dma, self._rewind_dma, self._tx_dma = channels
        self._rx_registers, self._tx_registers = self._rx_dma.registers, self._tx_dma.registers

        self._table = characters.character_table(line.parity)
        self._burst = bytearray(MAX_BURST)
        self._characters = bytearray(2 * _MAX_CHARACTERS)
        self._characters_at = addressof(self._characters)
        self._queued = 0
        # The transmitter's program counter. mem32 would allocate, for so large an address.
        self._tx_at = bytearray_at(_PIO_SM0_ADDR + _PIO_SM_STRIDE * self._tx_id, 1)
        self._tx_idle = self._tx_header = 0

        self._ring_space = bytearray(2 * _RING_BYTES)  # DMA wraps only within an aligned block
        self._ring = (addressof(self._ring_space) + _RING_BYTES - 1) & -_RING_BYTES
        self._lap = array("I", [LAP])
        self._state = characters.new_state(
            self._ring, self._rx_register(_DMA_TRANS_COUNT), programs.data_and_parity_bits(line)
        )

        self._position = LAP
        self._moved_at = 0
        self.listening = False
        self._timed_out = self._postponed = False
        # Bound now, since binding allocates and finding a method is slow.
        self._wake, self._transmit = self._retry, self._start_sending
        self._raised: Exception | None = None

    def parity_errors(self) -> int:
        """How many characters have had a wrong parity bit."""
        return self._state[characters.PARITY_ERRORS]

    def framing_errors(self) -> int:
        """How many characters have had a wrong stop bit."""
        return self._state[characters.FRAMING_ERRORS]

    def overruns(self) -> int:
        """How often characters have come faster than they were taken."""
        return self._state[characters.OVERRUNS]

    def route(self, receiver: "Receiver", calls: int) -> None:
        # Bound now: finding a method costs a search of the instance, and then of each class.
        self._receive, self._timeout = receiver.receive, receiver.timeout
        self._deepest = _STACK_BYTES - _SPARE_BYTES - _CALL_BYTES * calls

    def is_free(self) -> bool:
        return self._tx_at[0] == self._tx_idle

    def start(self) -> None:
        self._start_dma()
        self.apply_baud()
        self._rx.irq(self._on_pause, hard=True)

    def apply_baud(self) -> None:
        line = self._line
        bits = programs.data_and_parity_bits(line)
        self._tx_dma.active(False)
        self._tx.init(
            programs.transmitter,
            freq=line.baud * programs.TX_CYCLES_PER_BIT,
            out_base=self._tx_pin,
            pull_thresh=bits + line.stop_bits - 1,
        )
        self._tx_idle = self._tx_at[0]
        self.apply_turnaround()
        self._rx.init(
            programs.receiver,
            freq=line.baud * programs.RX_CYCLES_PER_BIT,
            in_base=self._rx_pin,
            jmp_pin=self._rx_pin,
            push_thresh=bits + 1,
        )
        self._rx.put(programs.receiver_counts(line))
        self._rx.exec(_PULL_NOBLOCK)
        self._rx.exec(_MOV_Y_OSR)
        self._start_transmitter()
        mem32[_PIO_IRQ_FORCE] = 1 << programs.QUIET_FLAG + self._rx_id  # a master speaks first
        self._rx.active(True)

    def apply_turnaround(self) -> None:
        self._tx_header = programs.transmitter_delay(self._line) << programs.HEADER_DELAY_SHIFT

    def close(self) -> None:
        self._rx.irq(None)
        self._rx.active(False)
        self._tx.active(False)
        if self._enable is not None:
            Pin(self._enable, Pin.OUT, value=self._enable_low)
        self._tx_pin.init(Pin.OUT, value=1)
        for dma in (self._rewind_dma, self._rx_dma, self._tx_dma):
            dma.ctrl = dma.pack_ctrl(enable=False)  # so that an abort cannot set off the chain
            dma.active(False)
            dma.close()

    def poll(self, now: int) -> "Exception | None":
        position = self._rx_registers[_DMA_TRANS_COUNT]
        if position != self._position:
            self._position = position
            self._moved_at = now
            self.listening = True
        elif self.listening and elapsed(now, self._moved_at) >= self._line.frame_timeout_ms:
            # The receiver belongs to the interrupt, so the timeout is delivered there.
            self.listening = False
            self._timed_out = True
            mem32[_PIO_IRQ_FORCE] = 1 << self._rx_id
        raised = self._raised
        if raised:
            self._raised = None
        return raised

    def send(self, data: bytearray, count: int) -> None:
        queued = self._queued
        if not queued and self._tx_at[0] != self._tx_idle and not self._withdraw():
            self._queued = _REFUSED
        elif self._one_reply:  # so it can be on its way while the rest of it is encoded
            encode(
                data,
                self._table,
                self._characters,
                0,
                count if count < _HEAD_START else _HEAD_START,
            )
            # This is `_start_sending` without the call, to save both time and stack.
            self._tx.put(self._tx_header | count - 1)
            registers = self._tx_registers
            registers[_DMA_READ_ADDR] = self._characters_at
            registers[_DMA_TRANS_COUNT_TRIG] = count
            encode(data, self._table, self._characters, 0, count)
        elif queued + count <= _MAX_CHARACTERS:
            encode(data, self._table, self._characters, queued, count)
            self._queued = queued + count

    def _retry(self, _unused: object) -> None:
        """The main loop runs this at a branch. The interrupt is raised once there is room."""
        if stack_use() + _INTERRUPT_BYTES > self._deepest:
            schedule(self._wake, None)
            return
        self._postponed = False
        mem32[_PIO_IRQ_FORCE] = 1 << self._rx_id

    def _on_pause(self, _machine: object) -> None:
        """The hard interrupt. The heap is locked."""
        try:
            if stack_use() > self._deepest:  # no room, so try again at the main loop's next branch
                if not self._postponed:
                    schedule(self._wake, None)
                    self._postponed = True
                return
            if self._timed_out:
                self._timed_out = False
                self._timeout()
                self.flush()
            while True:
                burst = take_burst(self._state, self._table, self._burst)
                if burst == NO_BURST:
                    return
                count = burst & _BURST_LENGTH
                if self._tx_at[0] != self._tx_idle and (self._strict or count > MAX_GLITCHES):
                    self._withdraw()  # the master has moved on
                self._receive(self._burst, count, burst >> FLAGS_SHIFT)
                count = self._queued
                if count:  # This is `flush` without the call, which would take 40 microseconds.
                    self._queued = 0
                    if count <= _MAX_CHARACTERS:
                        self._transmit(count)
        except Exception as error:  # MicroPython would switch the handler off
            self._queued = 0
            self._raised = error

    def flush(self) -> None:
        count = self._queued
        self._queued = 0
        if 0 < count <= _MAX_CHARACTERS:
            self._transmit(count)

    def _start_sending(self, count: int) -> None:
        self._tx.put(self._tx_header | count - 1)
        registers = self._tx_registers
        registers[_DMA_READ_ADDR] = self._characters_at
        registers[_DMA_TRANS_COUNT_TRIG] = count

    def _withdraw(self) -> bool:
        """Take back a reply that is still waiting for its turn. False if one is on the line."""
        sending = self._tx_idle + programs.TX_SENDING
        if self._tx_at[0] >= sending:
            return False
        machine = self._tx
        machine.active(False)
        waiting = self._tx_at[0] < sending  # again, now that it cannot change
        if waiting:
            self._tx_dma.active(False)
            machine.restart()
            while machine.tx_fifo():
                machine.exec(_PULL_NOBLOCK)
        machine.active(True)
        return waiting

    def _start_transmitter(self) -> None:
        """MicroPython would drive the enable pin low on the way, and insists on having one."""
        pin = _NO_PIN if self._enable is None else self._enable
        pin_control = _PIO_SM0_PINCTRL + _PIO_SM_STRIDE * self._tx_id
        mem32[pin_control] |= 1 << _SIDESET_COUNT_SHIFT | pin << _SIDESET_BASE_SHIFT
        self._tx.active(True)  # its first instruction lowers the pin
        if pin != _NO_PIN:
            polarity = _GPIO_INVERTED if self._enable_low else 0
            mem32[_GPIO0_CTRL + _GPIO_STRIDE * pin] = _GPIO_PIO0 | _GPIO_OUTPUT | polarity

    def _start_dma(self) -> None:
        rx, rewind, tx = self._rx_dma, self._rewind_dma, self._tx_dma
        # When the receive channel has counted down, this one starts it again without the CPU.
        rewind.config(
            read=self._lap,
            write=self._rx_register(_DMA_TRANS_COUNT_TRIG),
            count=1,
            ctrl=rewind.pack_ctrl(inc_read=False, inc_write=False),
        )
        rx.config(
            read=_PIO_RXF0 + 4 * self._rx_id + 2,  # bits are shifted in from the top
            write=self._ring,
            count=LAP,
            ctrl=rx.pack_ctrl(
                size=_DMA_HALF_WORDS,
                inc_read=False,
                ring_sel=True,
                ring_size=_RING_ADDRESS_BITS,
                treq_sel=_DREQ_PIO_RX0 + self._rx_id,
                chain_to=rewind.channel,
            ),
            trigger=True,
        )
        tx.config(
            write=_PIO_TXF0 + 4 * self._tx_id,
            ctrl=tx.pack_ctrl(
                size=_DMA_HALF_WORDS, inc_write=False, treq_sel=_DREQ_PIO_TX0 + self._tx_id
            ),
        )

    def _rx_register(self, index: int) -> int:
        return addressof(self._rx_registers) + _DMA_BYTES_PER_REGISTER * index
