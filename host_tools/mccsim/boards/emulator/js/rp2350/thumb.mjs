// Instructions that rp2350js gets wrong on the Cortex-M33. The PC has to read as the instruction's
// address plus 4, and ADR has to round that down to a word.
import { executeFloating } from './fpu.mjs';
import { thumb16, thumb32 } from './rp2350js.mjs';

const PC = 15;

export function correctThumb() {
  const { executeThumb16 } = thumb16;
  const { executeThumb32 } = thumb32;

  // ADD Rdn, PC is how a C module finds its data.
  thumb16.executeThumb16 = (core, address, op) => {
    if ((op & 0xff78) !== 0x4478) return executeThumb16(core, address, op);
    core.regs.r[((op >> 4) & 8) | (op & 7)] += address + 4;
    return 1;
  };

  // ADR.W is how some of MicroPython's switch statements find their tables.
  thumb32.executeThumb32 = (core, address, first, second) => {
    if (executeFloating(core, address, first, second)) return 1;
    const kind = first & 0xfbf0;
    if ((kind !== 0xf200 && kind !== 0xf2a0) || (first & 15) !== PC || second & 0x8000) {
      return executeThumb32(core, address, first, second);
    }
    const offset = ((first & 0x400) << 1) | ((second & 0x7000) >> 4) | (second & 0xff);
    core.regs.r[(second >> 8) & 15] = ((address + 4) & ~3) + (kind === 0xf200 ? offset : -offset);
    return 1;
  };
}
