// A quicker way through the commonest ARMv6-M instructions, where they touch only memory or the divider.
// Results and cycle counts are those of `Cpu.step`, which runs everything else.
import { FLASH, MISS_CYCLES, NEWEST } from './xip.mjs';

/** The most cycles that one of these takes. */
export const LONGEST = 12 + 2 * MISS_CYCLES;

const countBits = (list) => (list ? (list & 1) + countBits(list >> 1) : 0);
const COUNTS = Uint8Array.from({ length: 256 }, (_, list) => countBits(list));

/** Whether a branch is taken. N and Z are those of `result`, and C and V are the signs of `c` and `v`. */
function holds(condition, result, c, v) {
  switch (condition) {
    case 0: return result === 0; // EQ
    case 1: return result !== 0; // NE
    case 2: return c < 0; // CS
    case 3: return c >= 0; // CC
    case 4: return result < 0; // MI
    case 5: return result >= 0; // PL
    case 6: return v < 0; // VS
    case 7: return v >= 0; // VC
    case 8: return c < 0 && result !== 0; // HI
    case 9: return c >= 0 || result === 0; // LS
    case 10: return (result ^ v) >= 0; // GE
    case 11: return (result ^ v) < 0; // LT
    case 12: return (result ^ v) >= 0 && result !== 0; // GT
    default: return (result ^ v) < 0 || result === 0; // LE
  }
}

/** Returns a function that runs until it has spent `budget` cycles or meets something else, and returns the cycles. */
export function quickPath(mcu, cpu) {
  const views = {
    r: new Int32Array(mcu.core.registers.buffer),
    ram8: mcu.sram, ram16: new Uint16Array(mcu.sram.buffer), ram32: new Int32Array(mcu.sram.buffer),
    flash8: mcu.flash, flash16: new Uint16Array(mcu.flash.buffer), flash32: new Int32Array(mcu.flash.buffer),
    rom16: new Uint16Array(mcu.bootrom.buffer), // which has the floating-point routines
  };
  return (budget) => run(mcu, cpu, views, Math.min(budget, 1 << 30) | 0);
}

function run({ core, sio }, cpu, { r, ram8, ram16, ram32, flash8, flash16, flash32, rom16 }, budget) {
  // V8 folds a function's own constants into its code, but not a module's.
  const SP = 13, LR = 14, PC = 15;
  const RAM = 0x20000000, SIO = 0xd0000000 | 0, DIVIDER = 0x60, DIVIDER_BYTES = 0x1c;
  // Each is short by the longest access.
  const RAM_BYTES = 0x42000 - 36, FLASH_BYTES = 0x1000000 - 4, ROM_BYTES = 0x4000 - 4;
  const flashStart = FLASH | 0, newest = NEWEST | 0;
  const { cache } = cpu;
  const { words } = cache;

  if (core.N && core.Z) return 0; // No result gives both.
  let result = core.N ? -1 : core.Z ? 0 : 1, c = core.C ? -1 : 0, v = core.V ? -1 : 0;
  let pc = r[PC] & ~1, cycles = 0, lowestSp = r[SP];

  while (cycles < budget) {
    let op = 0;
    const inFlash = (pc - flashStart) | 0;
    if (inFlash >>> 0 < FLASH_BYTES) {
      // If the instruction is then left to rp2040js, its fetch finds the word in the cache.
      if (words[inFlash >> 2] !== newest) cycles = (cycles + cache.read(inFlash)) | 0;
      op = flash16[inFlash >> 1];
    } else if ((pc - RAM) >>> 0 < RAM_BYTES) op = ram16[(pc - RAM) >> 1];
    else if (pc >>> 0 < ROM_BYTES) op = rom16[pc >> 1];
    else break;
    pc = (pc + 2) | 0;
    cycles = (cycles + 1) | 0;
    const low = op & 7, middle = (op >> 3) & 7, high = (op >> 8) & 7, five = (op >> 6) & 31;
    // A case finishes by itself, or sets these and breaks to the code after one of these blocks.
    let to = low, a = 0, b = 0, carry = 0, size = 0;

    decline: {
      transfer: {
        add: {
          switch (op >> 11) {
            case 0x00: // LSLS, MOVS
              if (five) c = r[middle] << (five - 1);
              r[low] = result = r[middle] << five; continue;
            case 0x01: // LSRS
              c = r[middle] << (32 - five);
              r[low] = result = five ? (r[middle] >>> five) | 0 : 0; continue;
            case 0x02: // ASRS
              c = r[middle] << (32 - five);
              r[low] = result = r[middle] >> (five || 31); continue;
            case 0x03: // ADDS, SUBS with a register or three bits
              carry = (op >> 9) & 1;
              a = r[middle]; b = (op & 0x400 ? five & 7 : r[five & 7]) ^ (0 - carry); break add;
            case 0x04: r[high] = result = op & 0xff; continue; // MOVS
            case 0x05: a = r[high]; b = ~(op & 0xff); carry = 1; to = -1; break add; // CMP
            case 0x06: a = r[high]; b = op & 0xff; to = high; break add; // ADDS
            case 0x07: a = r[high]; b = ~(op & 0xff); carry = 1; to = high; break add; // SUBS
            case 0x08:
              switch (five) {
                case 0: r[low] = result = r[low] & r[middle]; continue; // ANDS
                case 1: r[low] = result = r[low] ^ r[middle]; continue; // EORS
                case 2: case 3: case 4: { // LSLS, LSRS, ASRS by a register
                  const by = r[middle] & 0xff, value = r[low];
                  if (by === 0 || by > 31) break decline;
                  c = value << (five === 2 ? by - 1 : 32 - by);
                  r[low] = result = five === 2 ? value << by : five === 3 ? (value >>> by) | 0 : value >> by; continue;
                }
                case 5: a = r[low]; b = r[middle]; carry = (c >> 31) & 1; break add; // ADCS
                case 6: a = r[low]; b = ~r[middle]; carry = (c >> 31) & 1; break add; // SBCS
                case 8: result = r[low] & r[middle]; continue; // TST
                case 9: b = ~r[middle]; carry = 1; break add; // RSBS
                case 10: a = r[low]; b = ~r[middle]; carry = 1; to = -1; break add; // CMP
                case 12: r[low] = result = r[low] | r[middle]; continue; // ORRS
                case 13: r[low] = result = Math.imul(r[low], r[middle]); continue; // MULS
                case 14: r[low] = result = r[low] & ~r[middle]; continue; // BICS
                case 15: r[low] = result = ~r[middle]; continue; // MVNS
                case 16: case 17: case 18: case 19: case 24: case 25: case 26: case 27: { // ADD, MOV
                  const target = low | ((op >> 4) & 8), source = (op >> 3) & 15;
                  if (source === PC || (target === PC && five < 24)) break decline;
                  const value = five < 24 ? (r[target] + r[source]) | 0 : r[source];
                  if (target === PC) { pc = value & ~1; cycles++; }
                  else if (target === SP) { r[SP] = value & ~3; lowestSp = Math.min(lowestSp, r[SP]); }
                  else r[target] = value;
                  continue;
                }
                case 21: case 22: case 23: { // CMP with a high register
                  const first = low | ((op >> 4) & 8), second = (op >> 3) & 15;
                  if (first === PC || second === PC) break decline;
                  a = r[first]; b = ~r[second]; carry = 1; to = -1; break add;
                }
                case 28: case 29: case 30: case 31: { // BX, BLX
                  const source = (op >> 3) & 15;
                  // A negative address is the return from an exception.
                  if (low || source === PC || r[source] < 0 || (source === LR && op & 0x80)) break decline;
                  if (op & 0x80) r[LR] = pc | 1;
                  pc = r[source] & ~1; cycles++; continue;
                }
                default: break decline;
              }
            case 0x09: a = (((pc + 2) & ~3) + 4 * (op & 0xff)) | 0; size = 4; to = high; break transfer; // LDR literal
            case 0x0a: case 0x0b: // STR, STRH, STRB, LDR, LDRH, LDRB with a register
              if ((op & 0x600) === 0x600) break decline;
              a = (r[middle] + r[five & 7]) | 0; size = 4 >> ((op >> 9) & 3); break transfer;
            case 0x0c: a = (r[middle] + 4 * five) | 0; size = 4; break transfer; // STR with an offset
            case 0x0d: // LDR with an offset, which is the commonest of all
              a = (r[middle] + 4 * five) | 0; size = 4;
              if (a & 3 || (a - RAM) >>> 0 >= RAM_BYTES) break transfer;
              r[low] = ram32[(a - RAM) >> 2]; cycles++; continue;
            case 0x0e: case 0x0f: a = (r[middle] + five) | 0; size = 1; break transfer; // STRB, LDRB
            case 0x10: case 0x11: a = (r[middle] + 2 * five) | 0; size = 2; break transfer; // STRH, LDRH
            case 0x12: case 0x13: a = (r[SP] + 4 * (op & 0xff)) | 0; size = 4; to = high; break transfer; // STR, LDR from SP
            case 0x14: r[high] = ((pc + 2) & ~3) + 4 * (op & 0xff); continue; // ADR
            case 0x15: r[high] = r[SP] + 4 * (op & 0xff); continue; // ADD from SP
            case 0x16: case 0x17: {
              const count = COUNTS[op & 0xff] + (high & 1);
              if (op >> 9 === 0x5a) { // PUSH
                let at = (r[SP] - 4 * count - RAM) | 0;
                if (at >>> 0 >= RAM_BYTES) break decline;
                r[SP] = at + RAM;
                for (let list = op & 0xff; list; list &= list - 1, at += 4) ram32[at >> 2] = r[31 - Math.clz32(list & -list)];
                if (op & 0x100) ram32[at >> 2] = r[LR];
                cycles += count;
              } else if (op >> 9 === 0x5e) { // POP
                let at = (r[SP] - RAM) | 0;
                if (at >>> 0 >= RAM_BYTES) break decline;
                if (op & 0x100) {
                  const target = ram32[(at >> 2) + count - 1] & ~1;
                  if (target < 0) break decline; // the return from an exception
                  pc = target; cycles += 2;
                }
                for (let list = op & 0xff; list; list &= list - 1, at += 4) r[31 - Math.clz32(list & -list)] = ram32[at >> 2];
                r[SP] += 4 * count;
                cycles += count;
              } else if (op >> 8 === 0xb0) r[SP] += 4 * (op & 0x80 ? 0 - (op & 0x7f) : op & 0x7f); // ADD, SUB
              else if (op >> 7 === 0x164) r[low] = op & 0x40 ? (r[middle] << 24) >> 24 : (r[middle] << 16) >> 16; // SXTB, SXTH
              else if (op >> 7 === 0x165) r[low] = r[middle] & (op & 0x40 ? 0xff : 0xffff); // UXTB, UXTH
              else break decline;
              if (r[SP] < lowestSp) lowestSp = r[SP];
              continue;
            }
            case 0x18: case 0x19: { // STM, LDM
              let at = (r[high] - RAM) | 0;
              if (at & 3 || at >>> 0 >= RAM_BYTES) break decline;
              for (let list = op & 0xff; list; list &= list - 1, at += 4) {
                const register = 31 - Math.clz32(list & -list);
                if (op & 0x800) r[register] = ram32[at >> 2];
                else ram32[at >> 2] = r[register];
              }
              if (!(op & (1 << high))) r[high] = at + RAM;
              cycles += COUNTS[op & 0xff]; continue;
            }
            case 0x1a: case 0x1b: // B with a condition
              if ((op & 0xe00) === 0xe00) break decline;
              if (holds((op >> 8) & 15, result, c, v)) { pc = (pc + 2 + ((op << 24) >> 23)) | 0; cycles++; }
              continue;
            case 0x1c: pc = (pc + 2 + ((op << 21) >> 20)) | 0; cycles++; continue; // B
            case 0x1e: { // BL
              const second = pc >= RAM ? ram16[(pc - RAM) >> 1] : pc >= flashStart ? flash16[(pc - flashStart) >> 1] : rom16[pc >> 1];
              if ((second & 0xd000) !== 0xd000) break decline;
              if (inFlash >>> 0 < FLASH_BYTES && words[(inFlash + 2) >> 2] !== newest) cycles += cache.read(inFlash + 2);
              // The offset's bits 23 and 22 are the sign's, unless J1 and J2 are clear.
              const offset = (((op << 21) >> 9) | ((second & 0x7ff) << 1)) ^ ((~second & 0x2000) << 10) ^ ((~second & 0x800) << 11);
              r[LR] = (pc + 2) | 1;
              pc = (pc + 2 + offset) | 0; cycles += 2; continue;
            }
            default: break decline;
          }
        }

        // Add `a`, `b` and `carry`.
        result = (a + b + carry) | 0;
        c = (a & b) | ((a | b) & ~result);
        v = (a ^ result) & (b ^ result);
        if (to >= 0) r[to] = result;
        continue;
      }

      // Transfer `size` bytes between the register `to` and the address `a`.
      const loads = (op & 0x800) !== 0;
      if (a & (size - 1)) break decline;
      if ((a - RAM) >>> 0 < RAM_BYTES) {
        const at = a - RAM;
        if (loads) r[to] = size === 4 ? ram32[at >> 2] : size === 2 ? ram16[at >> 1] : ram8[at];
        else if (size === 4) ram32[at >> 2] = r[to];
        else if (size === 2) ram16[at >> 1] = r[to];
        else ram8[at] = r[to];
        cycles++;
      } else if (loads && (a - flashStart) >>> 0 < FLASH_BYTES) {
        const at = a - flashStart;
        r[to] = size === 4 ? flash32[at >> 2] : size === 2 ? flash16[at >> 1] : flash8[at];
        cycles += words[at >> 2] === newest ? 1 : 1 + cache.read(at);
      } else if (size === 4 && (a - SIO - DIVIDER) >>> 0 < DIVIDER_BYTES) {
        if (loads) r[to] = sio.readUint32(a - SIO);
        else sio.writeUint32(a - SIO, r[to] >>> 0);
      } else break decline;
      continue;
    }

    // The instruction is left to rp2040js, so its fetch is undone.
    pc = (pc - 2) | 0;
    cycles = (cycles - 1) | 0;
    break;
  }

  r[PC] = pc;
  core.N = result < 0; core.Z = result === 0; core.C = c < 0; core.V = v < 0;
  core.cycles += cycles;
  cpu.lowestSp = Math.min(cpu.lowestSp, lowestSp >>> 0);
  return cycles;
}
