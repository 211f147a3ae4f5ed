// What a Pico and a Pico 2 have in common, from power-on to reset: a USB console and their buses.
import { Line } from './line.mjs';
import { Mcp2515 } from './mcp2515.mjs';

const SECTOR = 4096;
const PAGE = 256;
const SUPPLY_VOLTS = 3.3;
const FIRST_ANALOG = 26;
const MAILBOX = new Map([
  [0x50, 0b11], // FIFO_ST: there is a word to read, and room to write
  [0x58, 0], // FIFO_RD
]);

/** A subclass sets its chip up, and has `execute(untilNs)`, which returns early once `stopping`. */
export class BaseBoard {
  resetRequested = false;
  stopping = false;
  slowdown = 1; // of the CPU alone
  flashWatch = null; // without one, the flash takes no time
  onOutput = () => {};

  #typed = [];
  #usbReady = false;

  constructor(mcu, watchdog, usbConsole, wiring) {
    Object.assign(this, { mcu, watchdog, console: usbConsole, clock: mcu.clock });
    // There is no second core. A soft reset restarts it and waits for its word: a zero.
    const readSio = mcu.sio.readUint32.bind(mcu.sio);
    mcu.sio.readUint32 = (at, core) => MAILBOX.get(at) ?? readSio(at, core);
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // or it would fire again at the same instant, for ever
      this.resetRequested = this.stopping = true;
    };
    this.can = wiring.can && new Mcp2515(mcu, wiring.can);
    this.lines = wiring.ports.map(
      ({ tx, rx, enable, enable_low: enableLow }) =>
        new Line(this.clock, { tx: mcu.gpio[tx], rx: mcu.gpio[rx], enable: mcu.gpio[enable], enableLow }),
    );
    this.console.onDeviceConnected = () => (this.#usbReady = true);
    this.console.onSerialData = (data) => data.length && this.onOutput(Buffer.from(data));
  }

  /** The flash up to its last programmed byte. */
  get flash() {
    const { flash } = this.mcu;
    return flash.subarray(0, flash.findLastIndex((byte) => byte !== 0xff) + 1);
  }

  /** After a restart by the watchdog, its own registers are as they were. */
  restartedFrom(before) {
    const { reason, scratchData } = before.watchdog;
    Object.assign(this.watchdog, { reason, scratchData });
    this.lines.forEach((line, bus) => (line.settings = before.lines[bus].settings));
    this.flashWatch = before.flashWatch;
  }

  setPin(pin, volts) {
    this.mcu.gpio[pin].setInputValue(volts > SUPPLY_VOLTS / 2);
    if (pin >= FIRST_ANALOG) this.mcu.adc.channelValues[pin - FIRST_ANALOG] = Math.round((4095 * volts) / SUPPLY_VOLTS);
  }

  type(data) {
    for (const byte of data) this.#typed.push(byte);
  }

  /** End `run` early. */
  stop() {
    this.stopping = true;
  }

  run(untilNs) {
    const { clock } = this;
    this.stopping = this.resetRequested;
    while (clock.nanos < untilNs && !this.stopping) {
      this.#feedConsole();
      this.execute(Math.min(untilNs, clock.nanos + 1e6));
    }
  }

  /** Let time pass while the CPU waits for an interrupt. */
  sleep(untilNs) {
    const { clock } = this;
    clock.tick(Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : Infinity, untilNs - clock.nanos));
  }

  // The CPU waits with interrupts off, while PIO and DMA carry on.
  onFlashChange(erased, offset, count) {
    const watch = this.flashWatch;
    if (!watch) return;
    watch.journal.push([offset, Buffer.from(this.mcu.flash.subarray(offset, offset + count)).toString('base64')]);
    this.clock.tick(1e6 * (erased ? (watch.eraseMs * count) / SECTOR : (watch.pageMs * count) / PAGE));
  }

  #feedConsole() {
    let sent = 0;
    while (this.#usbReady && sent < this.#typed.length && !this.console.txFIFO.full) {
      this.console.sendSerialByte(this.#typed[sent++]);
    }
    this.#typed.splice(0, sent);
  }
}
