// An RS485 line, bit by bit: the chip's transceiver at one end and a master's UART at the other.
// With no driver on, bias holds the line idle. With both on, a low wins.
import { GPIOPinState } from './rp2040js.mjs';

export const BAD_PARITY = 0x100;
export const BAD_STOP = 0x200;

const AUTOMATIC_HOLD_BITS = 12;
const TSYN_BITS = 33;
const TELEGRAM_LENGTHS = { 0x10: 6, 0xa2: 14, 0xdc: 3 };

export class Line {
  settings = { baud: 19200, parity: 'even', stopBits: 1, echo: false, profibus: false };
  driverOn = false;
  onTransmission = () => {};

  #masterLevel = true;
  #chipLevel = true; // what the chip puts on the line: idle while its driver is off
  #edges = []; // the master's, still to come, as [time, level]
  #nextEdge = 0;
  #masterDoneAt = 0;
  #transmission = null;
  #samples = null; // of the character that the master is receiving
  #characterAt = 0;
  #heldUntil = 0;

  constructor(clock, pins) {
    this.clock = clock;
    this.pins = pins;
    this.edgeAlarm = clock.createAlarm(() => this.#onEdge());
    this.sampleAlarm = clock.createAlarm(() => this.#onSample());
    pins.tx.addListener(() => this.#onPins());
    pins.enable?.addListener(() => this.#onPins());
    this.releaseAlarm = clock.createAlarm(() => this.#onPins());
    this.#driveReceiver();
  }

  get bitNs() {
    return 1e9 / this.settings.baud;
  }

  /** How far ahead of the line the master's queue is. */
  get backlogNs() {
    return this.#masterDoneAt - this.clock.nanos;
  }

  /** Queue characters after any that are queued already. Returns when the last one ends. */
  send(characters, at = 0) {
    const levels = characters.flatMap((character) => this.#frame(character));
    return this.#queue(levels, this.bitNs, at);
  }

  /** What a master has written to a socket, which loses the silence that PROFIBUS needs. */
  relay(bytes) {
    if (!this.settings.profibus) this.send(bytes);
    for (let at = 0; this.settings.profibus && at < bytes.length; ) {
      const length = (bytes[at] === 0x68 ? bytes[at + 1] + 6 : TELEGRAM_LENGTHS[bytes[at]]) || bytes.length;
      this.send(bytes.slice(at, at + length), this.#masterDoneAt + TSYN_BITS * this.bitNs);
      at += length;
    }
  }

  holdLow(duration) {
    return this.#queue([false], duration, 0);
  }

  #frame(character) {
    const data = Array.from({ length: 8 }, (_, bit) => Boolean((character >> bit) & 1));
    const parity = this.#parityBits(data).map((bit) => bit !== Boolean(character & BAD_PARITY));
    const stop = Array(this.settings.stopBits).fill(true);
    // A character can only begin with a falling edge, so a bad stop bit is followed by a good one.
    if (character & BAD_STOP) stop.unshift(false);
    return [false, ...data, ...parity, ...stop];
  }

  #parityBits(data) {
    const { parity } = this.settings;
    const oddOnes = data.filter(Boolean).length % 2 === 1;
    return parity === 'none' ? [] : [oddOnes !== (parity === 'odd')];
  }

  #queue(levels, eachNs, at) {
    const start = Math.max(at, this.#masterDoneAt, this.clock.nanos);
    const idle = this.#edges.length === 0;
    levels.forEach((level, index) => this.#edges.push([start + index * eachNs, level]));
    this.#masterDoneAt = start + levels.length * eachNs;
    this.#edges.push([this.#masterDoneAt, true]);
    if (idle) this.edgeAlarm.schedule(start - this.clock.nanos);
    return this.#masterDoneAt;
  }

  #onEdge() {
    this.#masterLevel = this.#edges[this.#nextEdge++][1];
    this.#driveReceiver();
    if (this.#nextEdge < this.#edges.length) {
      this.edgeAlarm.schedule(Math.max(0, this.#edges[this.#nextEdge][0] - this.clock.nanos));
    } else {
      this.#edges = [];
      this.#nextEdge = 0;
    }
  }

  #driveReceiver() {
    const deaf = this.driverOn && !this.settings.echo;
    this.pins.rx.setInputValue(deaf || (this.#masterLevel && this.#chipLevel));
  }

  // Without an enable pin, the transceiver drives from a low until the longest character has passed.
  #isEnabled() {
    const { tx, enable, enableLow } = this.pins;
    if (enable) return enable.value === (enableLow ? GPIOPinState.Low : GPIOPinState.High);
    const [wasLow, now] = [!this.#chipLevel, this.clock.nanos];
    if (wasLow) this.#heldUntil = now + AUTOMATIC_HOLD_BITS * this.bitNs;
    if (now < this.#heldUntil) this.releaseAlarm.schedule(this.#heldUntil - now + 1);
    return tx.value === GPIOPinState.Low || now < this.#heldUntil;
  }

  #onPins() {
    const now = this.clock.nanos;
    const [wasOn, wasHigh] = [this.driverOn, this.#chipLevel];
    this.driverOn = this.#isEnabled();
    this.#chipLevel = !this.driverOn || this.pins.tx.value !== GPIOPinState.Low;
    this.#driveReceiver();
    if (this.driverOn && !wasOn) {
      this.#transmission ??= { data: [], errors: 0, enabled_at: now, first_bit_at: 0, last_stop_ends_at: 0 };
    }
    if (wasHigh && !this.#chipLevel && !this.#samples) {
      this.#samples = [];
      this.#characterAt = now;
      this.sampleAlarm.schedule(1.5 * this.bitNs);
    }
    if (wasOn && !this.driverOn) {
      this.#transmission.released_at = now;
      this.#finish();
    }
  }

  #onSample() {
    const samples = this.#samples;
    samples.push(this.#masterLevel && this.#chipLevel);
    const data = samples.slice(0, 8);
    const trailer = [...this.#parityBits(data), true];
    if (samples.length < 8 + trailer.length) {
      this.sampleAlarm.schedule(this.bitNs);
      return;
    }
    const seen = this.#transmission;
    seen.data.push(data.reduce((byte, bit, place) => byte | (bit << place), 0));
    if (trailer.some((bit, place) => bit !== samples[8 + place])) seen.errors++;
    seen.first_bit_at ||= this.#characterAt;
    seen.last_stop_ends_at = this.#characterAt + (samples.length + this.settings.stopBits) * this.bitNs;
    this.#samples = null;
    this.#finish();
  }

  #finish() {
    if (this.driverOn || this.#samples) return;
    const seen = this.#transmission;
    this.#transmission = null;
    this.onTransmission(seen);
  }
}
