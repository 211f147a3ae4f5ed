// An MCP2515 on SPI, from Microchip's data sheet, with one other node on its bus.
// Frames take no time, are always acknowledged, and pass every filter. They have 11-bit identifiers.
import { GPIOPinState } from './rp2040js.mjs';

const [CANSTAT, CANCTRL, CANINTE, CANINTF, TXB0SIDH] = [0x0e, 0x0f, 0x2b, 0x2c, 0x31];
const RXB_SIDH = [0x61, 0x71];
const [MODE, CONFIGURATION, TX0IF] = [0xe0, 0x80, 0x04];
const [WRITE, READ, BIT_MODIFY, LOAD_TX0, SEND_TX0, READ_STATUS, RESET] = [2, 3, 5, 0x40, 0x81, 0xa0, 0xc0];
const READ_RX = [0x90, 0x94];

export class Mcp2515 {
  onFrame = () => {};

  #registers = new Uint8Array(128);
  #written = []; // since the chip was selected
  #waiting = []; // the other node's frames, until a receive buffer is free
  #interrupt;

  constructor(mcu, { spi, cs, interrupt }) {
    this.#interrupt = mcu.gpio[interrupt];
    mcu.spi[spi].onTransmit = (byte) => mcu.spi[spi].completeTransmit(this.#exchange(byte));
    mcu.gpio[cs].addListener((state) => state === GPIOPinState.High && this.#deselect());
    this.#reset();
    this.#settle();
  }

  /** From the other node. */
  receive(identifier, data) {
    this.#waiting.push([identifier >> 3, (identifier << 5) & 0xff, 0, 0, data.length, ...data]);
    if (!this.#written.length) this.#settle();
  }

  #exchange(byte) {
    const place = this.#written.push(byte) - 1;
    const [instruction, address] = this.#written;
    const flags = this.#registers[CANINTF];
    if (instruction === READ && place > 1) return this.#registers[address + place - 2];
    if (READ_RX.includes(instruction) && place) return this.#registers[RXB_SIDH[READ_RX.indexOf(instruction)] + place - 1];
    if (instruction === READ_STATUS && place) return (flags & 3) | ((flags & TX0IF) << 1);
    return 0;
  }

  #deselect() {
    const [instruction, ...rest] = this.#written.splice(0);
    const registers = this.#registers;
    if (instruction === RESET) this.#reset();
    if (instruction === WRITE) registers.set(rest.slice(1), rest[0]);
    if (instruction === BIT_MODIFY) registers[rest[0]] = (registers[rest[0]] & ~rest[1]) | (rest[2] & rest[1]);
    if (instruction === LOAD_TX0) registers.set(rest, TXB0SIDH);
    if (READ_RX.includes(instruction)) registers[CANINTF] &= ~(1 << READ_RX.indexOf(instruction));
    if (instruction === SEND_TX0) {
      const [high, low, , , length, ...data] = registers.subarray(TXB0SIDH, TXB0SIDH + 13);
      registers[CANINTF] |= TX0IF;
      this.onFrame((high << 3) | (low >> 5), data.slice(0, length));
    }
    this.#settle();
  }

  #reset() {
    this.#registers.fill(0);
    this.#registers[CANCTRL] = CONFIGURATION;
  }

  #settle() {
    const registers = this.#registers;
    registers[CANSTAT] = registers[CANCTRL] & MODE;
    if (registers[CANSTAT]) this.#waiting = []; // it is off the bus
    this.#interrupt.setInputValue(!(registers[CANINTF] & registers[CANINTE]));
    if (this.#waiting.length && !(registers[CANINTF] & 1)) {
      registers.set(this.#waiting.shift(), RXB_SIDH[0]);
      registers[CANINTF] |= 1;
      this.#settle();
    }
  }
}
