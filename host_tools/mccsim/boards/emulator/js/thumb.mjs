// A quicker way through the commonest ARMv6-M instructions, where they touch only memory.
// Results and cycle counts are those of `Cpu.step`, which runs everything else.
import { FLASH, MISS_CYCLES } from './xip.mjs';

const RAM = 0x20000000;
const [SP, LR, PC] = [13, 14, 15];

/** The most cycles that one of these takes. */
export const LONGEST = 12 + 2 * MISS_CYCLES;

const countBits = (list) => (list ? (list & 1) + countBits(list >> 1) : 0);
const COUNTS = Uint8Array.from({ length: 256 }, (_, list) => countBits(list));

function holds(condition, n, z, c, v) {
  switch (condition >> 1) {
    case 0: return z !== Boolean(condition & 1);
    case 1: return c !== Boolean(condition & 1);
    case 2: return n !== Boolean(condition & 1);
    case 3: return v !== Boolean(condition & 1);
    case 4: return (c && !z) !== Boolean(condition & 1);
    case 5: return (n === v) !== Boolean(condition & 1);
    default: return (n === v && !z) !== Boolean(condition & 1);
  }
}

/** Returns a function that runs until it has spent `budget` cycles or meets something else, and returns the cycles. */
export function quickPath(mcu, cpu) {
  const { core } = mcu;
  const { cache } = cpu;
  const r = new Int32Array(core.registers.buffer);
  const [ram8, ram16, ram32] = [Uint8Array, Uint16Array, Int32Array].map((View) => new View(mcu.sram.buffer));
  const [flash8, flash16, flash32] = [Uint8Array, Uint16Array, Int32Array].map((View) => new View(mcu.flash.buffer));
  const rom16 = new Uint16Array(mcu.bootrom.buffer); // which has the floating-point routines
  // Each is short by the longest access.
  const [ramSize, flashSize, romSize] = [ram8.length - 36, flash8.length - 4, mcu.bootrom.byteLength - 4];

  return (budget) => {
    let { N: n, Z: z, C: c, V: v } = core;
    let pc = r[PC] & ~1;
    let cycles = 0;
    let lowestSp = r[SP];
    run: while (cycles < budget) {
      let code, index;
      if ((pc - FLASH) >>> 0 < flashSize) {
        // If the instruction is then left to rp2040js, its fetch finds the word in the cache.
        cycles += cache.read(pc - FLASH);
        code = flash16; index = (pc - FLASH) >> 1;
      } else if ((pc - RAM) >>> 0 < ramSize) { code = ram16; index = (pc - RAM) >> 1; }
      else if (pc >>> 0 < romSize) { code = rom16; index = pc >> 1; }
      else break;
      const op = code[index];
      const low = op & 7;
      const middle = (op >> 3) & 7;
      const high = (op >> 8) & 7;
      const five = (op >> 6) & 31;
      // A case sets these for the arithmetic or the transfer below, or finishes by itself.
      let to = -1, a = 0, b = 0, carry = -1, size = 0, loads = false;
      let next = pc + 2;

      switch (op >> 11) {
        case 0x00: // LSLS, MOVS
          if (five) c = ((r[middle] >>> (32 - five)) & 1) === 1;
          a = r[middle] << five; to = low; break;
        case 0x01: // LSRS
          c = ((r[middle] >>> (five - 1)) & 1) === 1;
          a = five ? r[middle] >>> five : 0; to = low; break;
        case 0x02: // ASRS
          c = ((r[middle] >>> (five - 1)) & 1) === 1;
          a = r[middle] >> (five || 31); to = low; break;
        case 0x03: // ADDS, SUBS with a register or three bits
          carry = (op >> 9) & 1;
          a = r[middle]; b = (op & 0x400 ? five & 7 : r[five & 7]) ^ -carry; to = low; break;
        case 0x04: a = op & 0xff; to = high; break; // MOVS
        case 0x05: a = r[high]; b = ~(op & 0xff); carry = 1; break; // CMP
        case 0x06: a = r[high]; b = op & 0xff; carry = 0; to = high; break; // ADDS
        case 0x07: a = r[high]; b = ~(op & 0xff); carry = 1; to = high; break; // SUBS
        case 0x08:
          switch (five) {
            case 0: a = r[low] & r[middle]; to = low; break; // ANDS
            case 1: a = r[low] ^ r[middle]; to = low; break; // EORS
            case 2: case 3: case 4: { // LSLS, LSRS, ASRS by a register
              const by = r[middle] & 0xff;
              if (by === 0 || by > 31) break run;
              c = ((five === 2 ? r[low] >>> (32 - by) : r[low] >>> (by - 1)) & 1) === 1;
              a = five === 2 ? r[low] << by : five === 3 ? r[low] >>> by : r[low] >> by; to = low; break;
            }
            case 5: a = r[low]; b = r[middle]; carry = +c; to = low; break; // ADCS
            case 6: a = r[low]; b = ~r[middle]; carry = +c; to = low; break; // SBCS
            case 8: a = r[low] & r[middle]; break; // TST
            case 9: b = ~r[middle]; carry = 1; to = low; break; // RSBS
            case 10: a = r[low]; b = ~r[middle]; carry = 1; break; // CMP
            case 12: a = r[low] | r[middle]; to = low; break; // ORRS
            case 13: a = Math.imul(r[low], r[middle]); to = low; break; // MULS
            case 14: a = r[low] & ~r[middle]; to = low; break; // BICS
            case 15: a = ~r[middle]; to = low; break; // MVNS
            case 16: case 17: case 18: case 19: case 24: case 25: case 26: case 27: { // ADD, MOV
              const target = low | ((op >> 4) & 8), source = (op >> 3) & 15;
              if (source === PC || (target === PC && five < 24)) break run;
              const value = five < 24 ? r[target] + r[source] : r[source];
              if (target === PC) { next = value & ~1; cycles++; }
              else r[target] = target === SP ? value & ~3 : value;
              if (r[SP] < lowestSp) lowestSp = r[SP];
              pc = next; cycles++; continue run;
            }
            case 28: case 29: case 30: case 31: { // BX, BLX
              const source = (op >> 3) & 15;
              // A negative address is the return from an exception.
              if (low || source === PC || r[source] < 0 || (source === LR && op & 0x80)) break run;
              if (op & 0x80) r[LR] = next | 1;
              pc = r[source] & ~1; cycles += 2; continue run;
            }
            default: break run;
          }
          break;
        case 0x09: a = ((pc + 4) & ~3) + 4 * (op & 0xff); size = 4; loads = true; to = high; break; // LDR literal
        case 0x0a: case 0x0b: // STR, STRH, STRB, LDR, LDRH, LDRB with a register
          if ((op & 0x600) === 0x600) break run;
          a = (r[middle] + r[five & 7]) | 0; size = 4 >> ((op >> 9) & 3); loads = (op & 0x800) !== 0; to = low; break;
        case 0x0c: case 0x0d: case 0x0e: case 0x0f: case 0x10: case 0x11: // the same with an offset
          size = op & 0x8000 ? 2 : op & 0x1000 ? 1 : 4;
          a = (r[middle] + size * five) | 0; loads = (op & 0x800) !== 0; to = low; break;
        case 0x12: case 0x13: // STR, LDR from SP
          a = (r[SP] + 4 * (op & 0xff)) | 0; size = 4; loads = (op & 0x800) !== 0; to = high; break;
        case 0x15: r[high] = r[SP] + 4 * (op & 0xff); pc = next; cycles++; continue run; // ADD from SP
        case 0x16: case 0x17: {
          const list = op & 0xff;
          const words = COUNTS[list] + (high & 1);
          if (op >> 8 === 0xb0) r[SP] += 4 * (op & 0x80 ? -(op & 0x7f) : op & 0x7f);
          else if (op >> 7 === 0x165) r[low] = r[middle] & (op & 0x40 ? 0xff : 0xffff); // UXTB, UXTH
          else if (op >> 9 === 0x5a) { // PUSH
            let at = r[SP] - 4 * words - RAM;
            if (at >>> 0 >= ramSize) break run;
            r[SP] = at + RAM;
            for (let i = 0; i < 8; i++) if (list & (1 << i)) { ram32[at >> 2] = r[i]; at += 4; }
            if (op & 0x100) ram32[at >> 2] = r[LR];
            cycles += words;
          } else if (op >> 9 === 0x5e) { // POP
            let at = r[SP] - RAM;
            if (at >>> 0 >= ramSize) break run;
            if (op & 0x100) {
              next = ram32[(at >> 2) + words - 1] & ~1;
              if (next < 0) break run; // the return from an exception
              cycles += 2;
            }
            for (let i = 0; i < 8; i++) if (list & (1 << i)) { r[i] = ram32[at >> 2]; at += 4; }
            r[SP] += 4 * words;
            cycles += words;
          } else break run;
          if (r[SP] < lowestSp) lowestSp = r[SP];
          pc = next; cycles++; continue run;
        }
        case 0x1a: case 0x1b: // B with a condition
          if ((op & 0xe00) === 0xe00) break run;
          if (holds((op >> 8) & 15, n, z, c, v)) { next += 2 + ((op << 24) >> 23); cycles++; }
          pc = next; cycles++; continue run;
        case 0x1c: pc = next + 2 + ((op << 21) >> 20); cycles += 2; continue run; // B
        case 0x1e: { // BL
          const second = code[index + 1];
          if ((second & 0xd000) !== 0xd000) break run;
          if (code === flash16) cycles += cache.read(next - FLASH);
          // The offset's bits 23 and 22 are the sign's, unless J1 and J2 are clear.
          const offset = (((op << 21) >> 9) | ((second & 0x7ff) << 1)) ^ ((~second & 0x2000) << 10) ^ ((~second & 0x800) << 11);
          r[LR] = (pc + 4) | 1;
          pc = (pc + 4 + offset) | 0; cycles += 3; continue run;
        }
        default: break run;
      }

      if (size) {
        const inRam = (a - RAM) >>> 0 < ramSize;
        if (a & (size - 1) || !(inRam || (loads && (a - FLASH) >>> 0 < flashSize))) break;
        const at = a - (inRam ? RAM : FLASH);
        if (!loads) {
          if (size === 4) ram32[at >> 2] = r[to];
          else if (size === 2) ram16[at >> 1] = r[to];
          else ram8[at] = r[to];
        } else if (inRam) r[to] = size === 4 ? ram32[at >> 2] : size === 2 ? ram16[at >> 1] : ram8[at];
        else {
          r[to] = size === 4 ? flash32[at >> 2] : size === 2 ? flash16[at >> 1] : flash8[at];
          cycles += cache.read(at);
        }
        cycles++;
      } else {
        let result = a | 0;
        if (carry >= 0) {
          result = (a + b + carry) | 0;
          c = ((a & b) | ((a | b) & ~result)) < 0;
          v = ((a ^ result) & (b ^ result)) < 0;
        }
        n = result < 0;
        z = result === 0;
        if (to >= 0) r[to] = result;
      }
      pc = next;
      cycles++;
    }
    if (cycles) {
      r[PC] = pc;
      core.N = n; core.Z = z; core.C = c; core.V = v;
      core.cycles += cycles;
      cpu.lowestSp = Math.min(cpu.lowestSp, lowestSp >>> 0);
    }
    return cycles;
  };
}
