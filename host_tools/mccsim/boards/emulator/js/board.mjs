// A Pico: rp2040js's chip, with what that lacks.
import { BaseBoard } from './base_board.mjs';
import { enumeratePatiently, pullUpChipSelect } from './circuitpython.mjs';
import { Cpu } from './cpu.mjs';
import { serveFlashRoutines } from './flash.mjs';
import { clockPio } from './pio.mjs';
import { ConsoleLogger, LogLevel, RP2040, USBCDC, bootRom } from './rp2040js.mjs';
import { LONGEST } from './thumb.mjs';
import { timeUarts } from './uart.mjs';

const FLASH_START = 0x10000000;
const STACK_TOP = 0x20042000; // the end of RAM
const WATCHDOG = 0x40058;
const WFE = 0xbf20;

// Standard output carries the server's replies, so the package must not log there.
const silent = new ConsoleLogger(LogLevel.Error + 1, false);

export class Board extends BaseBoard {
  constructor(flash, wiring, uptimeNs = 0) {
    const mcu = new RP2040();
    mcu.clock.nanosCounter = uptimeNs;
    mcu.logger = Object.assign(Object.create(silent), { info: (_, text) => this.#onInfo(text) });
    mcu.loadBootrom(bootRom);
    mcu.flash.set(flash);
    mcu.core.PC = FLASH_START;
    clockPio(mcu);
    timeUarts(mcu);
    super(mcu, mcu.peripherals[WATCHDOG], new USBCDC(mcu.usbCtrl), wiring);
    if (wiring.circuitpython) {
      enumeratePatiently(mcu);
      pullUpChipSelect(mcu);
    }
    this.cpu = new Cpu(mcu);
    serveFlashRoutines(mcu, (...change) => {
      this.cpu.cache.flush();
      this.onFlashChange(...change);
    });
  }

  /** The most bytes of stack that have been in use at once, since this was last asked. */
  takeStackPeak() {
    const peak = STACK_TOP - this.cpu.lowestSp;
    this.cpu.lowestSp = this.mcu.core.SP;
    return peak;
  }

  execute(untilNs) {
    const { clock, cpu } = this;
    const { core } = this.mcu;
    const cycleNs = (this.slowdown * 1e9) / this.mcu.clkSys;
    while (clock.nanos < untilNs && !this.stopping) {
      if (!core.waiting) {
        // It stops short of any alarm, which so goes off in the same instruction as without it.
        const freeNs = Math.min(untilNs, clock.nextAlarm?.nanos ?? untilNs) - clock.nanos;
        const budget = core.interruptsUpdated ? 0 : Math.floor(freeNs / cycleNs) - LONGEST;
        if (budget > 0) clock.tick(cpu.runQuickly(budget) * cycleNs);
        clock.tick(cpu.step() * cycleNs);
      } else this.sleep(untilNs);
    }
  }

  // rp2040js only logs SEV. The pair SEV, WFE is how the SDK clears the event flag, and would
  // otherwise sleep. Any other SEV is meant for the second core, which is not emulated.
  #onInfo(text) {
    const { core } = this.mcu;
    if (text === 'SEV' && this.mcu.readUint16(core.PC) === WFE) core.eventRegistered = true;
  }
}
