// The RP2040's UART, an Arm PL011 (RP2040 data sheet, section 4.2), bit by bit on its pins.
// That of rp2040js takes no time and reaches no pin. Flow control, DMA and IrDA are left out.
import { BasePeripheral } from './rp2040js.mjs';

const [DR, RSR, FR, IBRD, FBRD, LCR_H] = [0x00, 0x04, 0x18, 0x24, 0x28, 0x2c];
const [CR, IFLS, IMSC, RIS, MIS, ICR] = [0x30, 0x34, 0x38, 0x3c, 0x40, 0x44];
const [BUSY, RXFE, TXFF, RXFF, TXFE] = [0x08, 0x10, 0x20, 0x40, 0x80]; // of FR
const [BRK, PEN, EPS, STP2, FEN, SPS] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x80]; // of LCR_H
const [UARTEN, TXE, RXE] = [0x001, 0x100, 0x200]; // of CR
const [FE, PE, BE, OE] = [0x100, 0x200, 0x400, 0x800]; // of DR; as interrupts, one bit lower
const [RXI, TXI, RTI] = [0x10, 0x20, 0x40];

const FIFO_DEPTH = 32;
const FIFO_LEVELS = [4, 8, 16, 24, 28]; // an eighth, a quarter, half, three quarters, seven eighths
const TIMEOUT_BITS = 32;
const UART_FUNCTION = 2;
const RESETS = 0x4000c;
const UARTS = [
  { block: 0x40034, irq: 20, resetBit: 1 << 22, txPins: [0, 12, 16, 28] },
  { block: 0x40038, irq: 21, resetBit: 1 << 23, txPins: [4, 8, 20, 24] },
];

class Uart extends BasePeripheral {
  #irq;
  #txPins;
  #rxPins;
  #isWired = false;
  #registers;
  #bitNs;
  #raised; // interrupts, before their mask
  #errors; // of the character that was read last
  #received;
  #overrun;
  #samples; // of the character that is arriving, or null
  #rxLevel = true;
  #toSend;
  #levels; // still to come, of the character that is leaving, or null
  #txLevel;

  constructor(mcu, { irq, txPins }) {
    super(mcu, 'UART');
    this.#irq = irq;
    this.#txPins = txPins.map((pin) => mcu.gpio[pin]);
    this.#rxPins = txPins.map((pin) => mcu.gpio[pin + 1]);
    this.sendAlarm = mcu.clock.createAlarm(() => this.#sendBit());
    this.sampleAlarm = mcu.clock.createAlarm(() => this.#sample());
    this.timeoutAlarm = mcu.clock.createAlarm(() => this.#raise(this.#received.length ? RTI : 0));
    this.reset();
  }

  reset() {
    this.#registers = { [IBRD]: 0, [FBRD]: 0, [LCR_H]: 0, [CR]: TXE | RXE, [IFLS]: 0x12, [IMSC]: 0 };
    this.#bitNs = this.#raised = this.#errors = this.#overrun = 0;
    [this.#received, this.#toSend, this.#samples, this.#levels] = [[], [], null, null];
    for (const alarm of [this.sendAlarm, this.sampleAlarm, this.timeoutAlarm]) alarm.cancel();
    this.#drive(true);
    if (this.#isWired) this.#raise(0);
  }

  readUint32(offset) {
    if (offset === DR) return this.#take();
    if (offset === FR) return this.#flags();
    if (offset === RSR) return this.#errors;
    if (offset === RIS) return this.#raised;
    if (offset === MIS) return this.#raised & this.#registers[IMSC];
    return this.#registers[offset] ?? 0;
  }

  writeUint32(offset, value) {
    if (offset === DR) this.#put(value & 0xff);
    else if (offset === RSR) this.#errors = 0;
    else if (offset === ICR) this.#raised &= ~value;
    else this.#registers[offset] = value;
    if (offset === LCR_H) {
      // A new divisor takes effect only with a write to this register.
      this.#bitNs = (16e9 * (this.#registers[IBRD] + this.#registers[FBRD] / 64)) / this.rp2040.clkPeri;
      this.#drive(this.#txLevel);
    }
    if (this.#registers[CR] & UARTEN && !this.#isWired) this.#wire();
    if (!this.#levels) this.#sendBit();
    this.#raise(0);
  }

  // rp2040js's pins do not know this function. They learn it late, since it makes them slower.
  #wire() {
    this.#isWired = true;
    for (const pin of this.#txPins) {
      const outputs = { rawOutputEnable: () => true, rawOutputValue: () => this.#txLevel && !this.#has(BRK) };
      for (const [name, fromUart] of Object.entries(outputs)) {
        const usual = () => Reflect.get(Object.getPrototypeOf(pin), name, pin);
        Object.defineProperty(pin, name, { get: () => (pin.functionSelect === UART_FUNCTION ? fromUart() : usual()) });
      }
      pin.checkForUpdates();
    }
    for (const pin of this.#rxPins) {
      const setInputValue = pin.setInputValue.bind(pin);
      pin.setInputValue = (level) => {
        setInputValue(level);
        if (pin.functionSelect === UART_FUNCTION) this.#onInput(pin.inputValue);
      };
    }
  }

  #has(bit) {
    return Boolean(this.#registers[LCR_H] & bit);
  }

  #isOn(direction) {
    return (this.#registers[CR] & (UARTEN | direction)) === (UARTEN | direction) && this.#bitNs > 0;
  }

  get #depth() {
    return this.#has(FEN) ? FIFO_DEPTH : 1;
  }

  get #dataBits() {
    return 5 + ((this.#registers[LCR_H] >> 5) & 3);
  }

  get #rxTrigger() {
    return this.#has(FEN) ? FIFO_LEVELS[(this.#registers[IFLS] >> 3) & 7] : 1;
  }

  get #txTrigger() {
    return this.#has(FEN) ? FIFO_LEVELS[this.#registers[IFLS] & 7] : 0;
  }

  #parityBits(data) {
    if (!this.#has(PEN)) return [];
    const oddOnes = !this.#has(SPS) && data.filter(Boolean).length % 2 === 1;
    return [oddOnes === this.#has(EPS)];
  }

  #flags() {
    const [sending, received] = [this.#toSend.length, this.#received.length];
    const tx = (sending ? 0 : TXFE) | (sending >= this.#depth ? TXFF : 0) | (sending || this.#levels ? BUSY : 0);
    return tx | (received ? 0 : RXFE) | (received >= this.#depth ? RXFF : 0);
  }

  #raise(interrupts) {
    this.#raised |= interrupts;
    this.rp2040.setInterrupt(this.#irq, Boolean(this.#raised & this.#registers[IMSC]));
  }

  #put(byte) {
    if (this.#toSend.length < this.#depth) this.#toSend.push(byte);
    if (this.#toSend.length > this.#txTrigger) this.#raised &= ~TXI;
  }

  #sendBit() {
    if (!this.#levels?.length) {
      this.#levels = null;
      if (!this.#toSend.length || !this.#isOn(TXE)) return;
      const byte = this.#toSend.shift();
      const data = Array.from({ length: this.#dataBits }, (_, bit) => Boolean((byte >> bit) & 1));
      this.#levels = [false, ...data, ...this.#parityBits(data), ...Array(this.#has(STP2) ? 2 : 1).fill(true)];
      // It is the passing of the level that interrupts, not being below it.
      if (this.#toSend.length === this.#txTrigger) this.#raise(TXI);
    }
    this.#drive(this.#levels.shift());
    this.sendAlarm.schedule(this.#bitNs);
  }

  #drive(level) {
    this.#txLevel = level;
    if (this.#isWired) for (const pin of this.#txPins) pin.checkForUpdates();
  }

  #onInput(level) {
    const fell = this.#rxLevel && !level;
    this.#rxLevel = level;
    if (!fell || this.#samples || !this.#isOn(RXE)) return;
    this.#samples = [];
    this.sampleAlarm.schedule(this.#bitNs / 2);
  }

  // In the middle of each bit, from the start bit to the first stop bit.
  #sample() {
    const samples = this.#samples;
    samples.push(this.#rxLevel);
    const wasSpike = samples[0];
    if (!wasSpike && samples.length < 2 + this.#dataBits + this.#has(PEN)) {
      this.sampleAlarm.schedule(this.#bitNs);
      return;
    }
    this.#samples = null;
    if (wasSpike) return;
    const data = samples.slice(1, 1 + this.#dataBits);
    let errors = samples.at(-1) ? 0 : FE;
    if (this.#parityBits(data).some((bit) => bit !== samples.at(-2))) errors |= PE;
    if (!samples.includes(true)) errors |= BE;
    this.#store(data.reduce((byte, bit, place) => byte | (bit << place), errors));
  }

  #store(character) {
    this.timeoutAlarm.schedule(TIMEOUT_BITS * this.#bitNs);
    if (this.#received.length >= this.#depth) {
      this.#overrun = OE; // the next character that finds room carries it
      this.#errors |= OE >> 8;
      this.#raise(OE >> 1);
      return;
    }
    this.#received.push(character | this.#overrun);
    this.#overrun = 0;
    this.#raise(((character & (FE | PE | BE)) >> 1) | (this.#received.length >= this.#rxTrigger ? RXI : 0));
  }

  #take() {
    const character = this.#received.shift() ?? 0;
    this.#errors = (this.#errors & (OE >> 8)) | (character >> 8);
    if (this.#received.length < this.#rxTrigger) this.#raised &= ~RXI;
    if (!this.#received.length) this.#raised &= ~RTI;
    this.#raise(0);
    return character;
  }
}

export function timeUarts(mcu) {
  const resets = mcu.peripherals[RESETS];
  for (const place of UARTS) {
    const uart = (mcu.peripherals[place.block] = new Uart(mcu, place));
    const write = resets.writeUint32.bind(resets);
    resets.writeUint32 = (offset, value) => {
      write(offset, value);
      if (offset === 0 && value & place.resetBit) uart.reset();
    };
  }
}
