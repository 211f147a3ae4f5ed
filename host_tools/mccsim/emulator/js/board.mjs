// A Pico from power-on to reset: the chip, its USB console and its RS485 lines.
import { Cpu } from './cpu.mjs';
import { serveFlashRoutines } from './flash.mjs';
import { Line } from './line.mjs';
import { clockPio } from './pio.mjs';
import { ConsoleLogger, LogLevel, RP2040, USBCDC, bootRom } from './rp2040js.mjs';
import { LONGEST } from './thumb.mjs';

const FLASH_START = 0x10000000;
const STACK_TOP = 0x20042000; // the end of RAM
const SECTOR = 4096;
const PAGE = 256;
const WATCHDOG = 0x40058;
const MAILBOX = new Map([
  [0x50, 0b11], // FIFO_ST: there is a word to read, and room to write
  [0x58, 0], // FIFO_RD
]);
const SUPPLY_VOLTS = 3.3;
const FIRST_ANALOG = 26;
const WFE = 0xbf20;

// Standard output carries the server's replies, so the package must not log there.
const silent = new ConsoleLogger(LogLevel.Error + 1, false);

export class Board {
  resetRequested = false;
  slowdown = 1; // of the CPU alone
  flashWatch = null; // without one, the flash takes no time
  onOutput = () => {};

  #stopping = false;
  #typed = [];
  #usbReady = false;

  constructor(flash, wiring, uptimeNs = 0) {
    const mcu = (this.mcu = new RP2040());
    this.clock = mcu.clock;
    this.clock.nanosCounter = uptimeNs;
    mcu.logger = Object.assign(Object.create(silent), { info: (_, text) => this.#onInfo(text) });
    mcu.loadBootrom(bootRom);
    mcu.flash.set(flash);
    mcu.core.PC = FLASH_START;
    serveFlashRoutines(mcu, (...change) => this.#onFlashChange(...change));
    clockPio(mcu);
    this.cpu = new Cpu(mcu);
    // There is no second core. A soft reset restarts it and waits for its word: a zero.
    const readSio = mcu.sio.readUint32.bind(mcu.sio);
    mcu.sio.readUint32 = (at) => MAILBOX.get(at) ?? readSio(at);
    const watchdog = mcu.peripherals[WATCHDOG];
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // or it would fire again at the same instant, for ever
      this.resetRequested = this.#stopping = true;
    };

    this.lines = wiring.map(
      ({ tx, rx, enable, enable_low: enableLow }) =>
        new Line(this.clock, { tx: mcu.gpio[tx], rx: mcu.gpio[rx], enable: mcu.gpio[enable], enableLow }),
    );
    this.console = new USBCDC(mcu.usbCtrl);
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
    const { reason, scratchData } = before.mcu.peripherals[WATCHDOG];
    Object.assign(this.mcu.peripherals[WATCHDOG], { reason, scratchData });
    this.lines.forEach((line, bus) => (line.settings = before.lines[bus].settings));
    this.flashWatch = before.flashWatch;
  }

  /** The most bytes of stack that have been in use at once, since this was last asked. */
  takeStackPeak() {
    const peak = STACK_TOP - this.cpu.lowestSp;
    this.cpu.lowestSp = this.mcu.core.SP;
    return peak;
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
    this.#stopping = true;
  }

  run(untilNs) {
    const { clock } = this;
    this.#stopping = this.resetRequested;
    while (clock.nanos < untilNs && !this.#stopping) {
      this.#feedConsole();
      this.#execute(Math.min(untilNs, clock.nanos + 1e6));
    }
  }

  #execute(untilNs) {
    const { clock, cpu } = this;
    const { core } = this.mcu;
    const cycleNs = (this.slowdown * 1e9) / this.mcu.clkSys;
    while (clock.nanos < untilNs && !this.#stopping) {
      if (!core.waiting) {
        // It stops short of any alarm, which so goes off in the same instruction as without it.
        const freeNs = Math.min(untilNs, clock.nextAlarm?.nanos ?? untilNs) - clock.nanos;
        const budget = core.interruptsUpdated ? 0 : Math.floor(freeNs / cycleNs) - LONGEST;
        if (budget > 0) clock.tick(cpu.runQuickly(budget) * cycleNs);
        clock.tick(cpu.step() * cycleNs);
      } else if (clock.nextAlarm) clock.tick(Math.min(clock.nanosToNextAlarm, untilNs - clock.nanos));
      else clock.tick(untilNs - clock.nanos);
    }
  }

  // The CPU waits with interrupts off, while PIO and DMA carry on.
  #onFlashChange(erased, offset, count) {
    this.cpu.cache.flush();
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

  // rp2040js only logs SEV. The pair SEV, WFE is how the SDK clears the event flag, and would
  // otherwise sleep. Any other SEV is meant for the second core, which is not emulated.
  #onInfo(text) {
    const { core } = this.mcu;
    if (text === 'SEV' && this.mcu.readUint16(core.PC) === WFE) core.eventRegistered = true;
  }
}
