// The CPU's timing: rp2040js's cycles, with those that it leaves out.
import { quickPath } from './thumb.mjs';
import { FLASH, FLASH_BYTES, FlashCache } from './xip.mjs';

const SP = 13;
// The Cortex-M0+ takes a cycle for every register in the list. rp2040js counts none for LR or PC.
const WITH_LR_OR_PC = [0xb5, 0xbd]; // the high byte of such a PUSH, and of such a POP

export class Cpu {
  cache = new FlashCache();
  lowestSp = Infinity;

  #mcu;
  #stalled = 0;
  #executing = false;

  constructor(mcu) {
    this.#mcu = mcu;
    /** Runs common instructions for up to this many cycles, and returns how many it spent. */
    this.runQuickly = quickPath(mcu, this);
    for (const name of ['readUint8', 'readUint16', 'readUint32']) {
      const read = mcu[name].bind(mcu);
      mcu[name] = (address) => {
        const offset = (address - FLASH) >>> 0;
        if (offset < FLASH_BYTES && this.#executing) this.#stalled += this.cache.read(offset);
        return read(address);
      };
    }
  }

  /** Runs one instruction of any sort, and returns its cycles. */
  step() {
    const { core } = this.#mcu;
    if (core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
    const opcode = this.#mcu.readUint16(core.PC & ~1);
    this.#stalled = WITH_LR_OR_PC.includes(opcode >> 8) ? 1 : 0;
    this.#executing = true;
    const cycles = core.executeInstruction();
    this.#executing = false;
    core.cycles += this.#stalled;
    if (core.registers[SP] < this.lowestSp) this.lowestSp = core.registers[SP];
    return cycles + this.#stalled;
  }
}
