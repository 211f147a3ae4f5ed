// A Pico 2: rp2350js's chip, with what that lacks. It has no model of the CPU's timing or its cache.
import { BaseBoard } from '../base_board.mjs';
import { attachFlash } from './flash.mjs';
import { clockPio } from './pio.mjs';
import { RP2350, USBCDC } from './rp2350js.mjs';
import { correctThumb } from './thumb.mjs';

const CLOCK_HZ = 150e6;
const WATCHDOG_HZ = 1e6;
const SETUP_DELAY_NS = 200e3;
const [PSM, FRCE_OFF] = [0x40018, 4];
// In GPIOn_CTRL, as pico-sdk's io_bank0.h has them. rp2350js uses the RP2040's places.
const OVERRIDE_SHIFTS = { outputOverride: 12, outputEnableOverride: 14 };

// Standard output carries the server's replies, so the package must not log there.
const silent = { debug() {}, info() {}, warn() {}, error() {} };

correctThumb();

/** A soft reset switches the second core off, and waits until it reads that back. */
function keepForceOff(psm) {
  const read = psm.readUint32.bind(psm);
  let forcedOff = 0;
  psm.readUint32 = (at) => (at === FRCE_OFF ? forcedOff : read(at));
  psm.writeUint32 = (at, value) => at === FRCE_OFF && (forcedOff = value);
}

/** rp2350js's USB host begins a request before the last one has ended, and the chip may miss it. */
function spaceSetupPackets({ clock, usbCtrl }) {
  const send = usbCtrl.sendSetupPacket.bind(usbCtrl);
  usbCtrl.sendSetupPacket = (packet) => clock.createAlarm(() => send(packet)).schedule(SETUP_DELAY_NS);
}

export class Board extends BaseBoard {
  constructor(flash, wiring, uptimeNs = 0) {
    const mcu = new RP2350({ coreArch: process.env.MCCSIM_RP2350_CORES });
    mcu.clock.nanosCounter = uptimeNs;
    mcu.logger = silent;
    mcu.clkSys = CLOCK_HZ;
    mcu.flash.set(flash);
    mcu.watchdog.timer.frequency = WATCHDOG_HZ; // only an RP2040's counts twice as fast
    for (const pin of mcu.gpio) {
      for (const [name, shift] of Object.entries(OVERRIDE_SHIFTS)) {
        Object.defineProperty(pin, name, { get: () => (pin.ctrl >> shift) & 3 });
      }
    }
    // An event is for both cores, and rp2350js's Cortex-M33 gives it only to the other.
    const [core] = mcu.core;
    core.fireSEV = () => (core.eventRegistered = true);
    keepForceOff(mcu.peripherals[PSM]);
    spaceSetupPackets(mcu);
    clockPio(mcu);
    super(mcu, mcu.watchdog, new USBCDC(mcu.usbCtrl), wiring);
    attachFlash(mcu, (...change) => this.onFlashChange(...change));
  }

  execute(untilNs) {
    const { clock } = this;
    const [core] = this.mcu.core;
    const cycleNs = (this.slowdown * 1e9) / CLOCK_HZ;
    while (clock.nanos < untilNs && !this.stopping) {
      const cycles = core.executeInstruction(); // in which a RISC-V core may wake
      if (core.waiting) this.sleep(untilNs);
      else clock.tick(cycles * cycleNs);
    }
  }
}
