"""A model of the MCP2515, seen through SPI and the INT pin.

It asserts wherever the real one would ignore the driver, or do something undefined.
"""

CANSTAT, CANCTRL, CNF3, CNF2, CNF1, CANINTE, CANINTF, EFLG = 0x0E, 0x0F, *range(0x28, 0x2E)
TXB0CTRL, RXB0CTRL, RXB1CTRL = 0x30, 0x60, 0x70
FILTERS = {0: (0x20, (0x00, 0x04)), 1: (0x24, (0x08, 0x10, 0x14, 0x18))}  # with their mask
ONLY_IN_CONFIGURATION = {*range(0x0C), *range(0x10, 0x1C), *range(0x20, 0x2B)}
CAN_BE_MODIFIED = {CANCTRL, *range(CNF3, EFLG + 1), TXB0CTRL, RXB0CTRL, RXB1CTRL}
TXREQ, BUKT, TX0IF = 0x08, 0x04, 0x04


class FakeMcp2515:
    def __init__(self, crystal_hz=16_000_000):
        self.crystal_hz = crystal_hz
        self.on_interrupt = lambda: None
        self.during_transfer = lambda instruction: None
        self.sent = []
        self.acknowledged = True  # by another node, and at once
        self._reset()

    def _reset(self):
        self.registers = bytearray(128)
        for register in ONLY_IN_CONFIGURATION - {CNF1, CNF2, CNF3}:
            self.registers[register] = 0xA5  # undefined
        self.registers[CANSTAT], self.registers[CANCTRL] = 0x80, 0x87
        self._was_low = False

    def is_on_the_bus(self):
        return self.registers[CANSTAT] >> 5 == 0

    def timing(self):
        """The bit rate, and how far into a bit it is sampled (section 5)."""
        cnf1, cnf2, cnf3 = (self.registers[register] for register in (CNF1, CNF2, CNF3))
        propagation, phase_1, phase_2 = (cnf2 & 7) + 1, (cnf2 >> 3 & 7) + 1, (cnf3 & 7) + 1
        assert cnf2 & 0x80
        assert propagation + phase_1 >= phase_2 > (cnf1 >> 6) + 1
        quanta = 1 + propagation + phase_1 + phase_2
        return self.crystal_hz / (2 * ((cnf1 & 63) + 1) * quanta), 1 - phase_2 / quanta

    def transfer(self, written, answer):
        assert len(written) == len(answer)
        instruction, r = written[0], self.registers
        self.during_transfer(instruction)
        if instruction == 0xC0:
            self._reset()
        elif instruction == 0x03:
            answer[2:] = r[written[1] : written[1] + len(written) - 2]
        elif instruction == 0x02:
            for register, value in enumerate(written[2:], written[1]):
                self._write(register, value)
        elif instruction == 0x05:
            register, mask, value = written[1:]
            assert register in CAN_BE_MODIFIED
            self._write(register, r[register] & ~mask | value & mask)
        elif instruction in (0x90, 0x94):
            number = instruction >> 2 & 1
            answer[1:] = r[0x61 + 16 * number :][: len(written) - 1]
            r[CANINTF] &= ~(1 << number)
        elif instruction == 0x40:
            assert not r[TXB0CTRL] & TXREQ
            r[0x31 : 0x30 + len(written)] = written[1:]
        elif instruction == 0x81:
            r[TXB0CTRL] |= TXREQ
        else:
            assert instruction == 0xA0
            answer[1] = r[CANINTF] & 3 | (r[TXB0CTRL] & TXREQ) >> 1 | (r[CANINTF] & TX0IF) << 1
        if self.acknowledged:
            self.transmit()
        self._drive_the_pin()

    def transmit(self):
        r = self.registers
        if r[TXB0CTRL] & TXREQ and self.is_on_the_bus():
            assert (r[0x32] & 0x08, r[0x35] & 0x40) == (0, 0), "extended, or remote"
            self.sent.append((r[0x31] << 3 | r[0x32] >> 5, bytes(r[0x36 : 0x36 + r[0x35]])))
            r[TXB0CTRL] &= ~TXREQ
            r[CANINTF] |= TX0IF
            self._drive_the_pin()

    def hear(self, identifier, data, remote=False):
        """Figure 4-3."""
        r = self.registers
        number = next((n for n in FILTERS if self._accepts(n, identifier, data)), None)
        if number is None or not self.is_on_the_bus():
            return
        if number == 0 and r[CANINTF] & 1 and r[RXB0CTRL] & BUKT:
            number = 1
        if r[CANINTF] >> number & 1:
            r[EFLG] |= 0x40 << number
            return
        header = bytes((identifier >> 3, identifier << 5 & 0xFF | 0x10 * remote, 0, 0, len(data)))
        r[0x61 + 16 * number : 0x66 + 16 * number + len(data)] = header + data
        r[CANINTF] |= 1 << number
        self._drive_the_pin()

    def _accepts(self, number, identifier, data):
        """For a standard frame, the extended bits apply to its first two data bytes."""

        def bits(at):
            return int.from_bytes(self.registers[at : at + 4])

        mask, filters = FILTERS[number]
        frame = identifier << 21 | int.from_bytes(data[:2].ljust(2, b"\0"))
        standard = [at for at in filters if not bits(at) & 1 << 19]
        return any(not (frame ^ bits(at)) & bits(mask) & 0xFFE0FFFF for at in standard)

    def _write(self, register, value):
        assert register not in ONLY_IN_CONFIGURATION or self.registers[CANSTAT] >> 5 == 4
        self.registers[register] = value
        if register == CANCTRL:
            self.registers[CANSTAT] = value & 0xE0

    def _drive_the_pin(self):
        was_low = self._was_low
        self._was_low = bool(self.registers[CANINTF] & self.registers[CANINTE])
        if self._was_low and not was_low:
            self.on_interrupt()
