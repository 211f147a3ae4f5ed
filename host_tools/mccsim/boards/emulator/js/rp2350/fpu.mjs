// Floating-point instructions that rp2350js lacks or gets wrong. It has no VRINT, moves only half of
// a double register, and moves bits as numbers, which changes an integer that looks like a NaN.

const PC = 15;
const [SMALLEST, LARGEST] = [-(2 ** 31), 2 ** 31 - 1];

const toEven = (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));
const awayFromZero = (x) => Math.sign(x) * Math.round(Math.abs(x));
const DIRECTED = [awayFromZero, toEven, Math.ceil, Math.floor]; // VRINTA, VRINTN, VRINTP, VRINTM

/** Returns false for an instruction that is left to rp2350js. */
export function executeFloating(core, address, first, second) {
  if ((first & 0xec00) !== 0xec00 || (second & 0x0e00) !== 0x0a00) return false;
  const { r, s } = core.regs;
  const bits = (core.floatBits ??= new Uint32Array(s.buffer));
  const double = (second >> 8) & 1;
  const number = (four, one) => (double ? 2 * ((one << 4) | four) : (four << 1) | one);
  const d = number(second >> 12, (first >> 6) & 1);
  const m = number(second & 15, (second >> 5) & 1);
  const [n, t, toCore] = [first & 15, second >> 12, first & 0x10];

  if ((first & 0xffe0) === 0xec40) { // VMOV with two core registers
    if (toCore) [r[t], r[n]] = [bits[m], bits[m + 1]];
    else [bits[m], bits[m + 1]] = [r[t], r[n]];
  } else if ((first & 0xfe00) === 0xec00) transfer(core, address, bits, d, first, second);
  else if (double) return false;
  else if ((first & 0xffe0) === 0xee00 && second & 0x10) { // VMOV with one core register
    const register = number(n, (second >> 7) & 1);
    if (toCore) r[t] = bits[register];
    else bits[register] = r[t];
  } else if ((second & 0x50) !== 0x40) return false;
  else if ((first & 0xffbc) === 0xfeb8) s[d] = DIRECTED[first & 3](s[m]);
  else if ((first & 0xffbe) === 0xeeb6) s[d] = second & 0x80 ? Math.trunc(s[m]) : toEven(s[m]); // VRINTZ, R, X
  else if ((first & 0xffbf) === 0xeeb0 && !(second & 0x80)) bits[d] = bits[m]; // VMOV
  else if ((first & 0xffbf) === 0xeeb8) s[d] = second & 0x80 ? bits[m] | 0 : bits[m]; // VCVT from an integer
  else if ((first & 0xffbe) === 0xeebc) { // VCVT to an integer
    const whole = second & 0x80 ? Math.trunc(s[m]) : toEven(s[m]);
    const [lowest, highest] = first & 1 ? [SMALLEST, LARGEST] : [0, 2 ** 32 - 1];
    bits[d] = Math.min(Math.max(whole, lowest), highest);
  } else return false;
  return true;
}

/** VLDR, VSTR, VLDM and VSTM, of which VPUSH and VPOP are two. */
function transfer({ chip, regs: { r } }, address, bits, register, first, second) {
  const [before, up, writeBack, loads] = [0x100, 0x80, 0x20, 0x10].map((bit) => first & bit);
  const [n, offset] = [first & 15, 4 * (second & 0xff)];
  const base = n === PC ? (address + 4) & ~3 : r[n];
  const moved = up ? base + offset : base - offset;
  const words = before && !writeBack ? 1 + ((second >> 8) & 1) : offset / 4;
  for (let word = 0, at = before ? moved : base; word < words; word++, at += 4) {
    if (loads) bits[register + word] = chip.readUint32(at);
    else chip.writeUint32(at, bits[register + word]);
  }
  if (writeBack) r[n] = moved;
}
