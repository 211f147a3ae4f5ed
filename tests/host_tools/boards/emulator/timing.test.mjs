// Cycle counts, against the RP2040's data sheet and the Cortex-M0+ Technical Reference Manual.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cpu } from '../../../../host_tools/mccsim/boards/emulator/js/cpu.mjs';
import { RP2040 } from '../../../../host_tools/mccsim/boards/emulator/js/rp2040js.mjs';
import { FlashCache } from '../../../../host_tools/mccsim/boards/emulator/js/xip.mjs';

const [FLASH, RAM] = [0x10000000, 0x20000000];
const WAY = 8192; // addresses this far apart compete for one set
const NOP = 0x46c0;

/** The cycles of each instruction. */
function run(start, opcodes, prepare = () => {}) {
  const mcu = new RP2040();
  const cpu = new Cpu(mcu);
  const code = start === RAM ? mcu.sramView : mcu.flashView;
  opcodes.forEach((opcode, index) => code.setUint16(2 * index, opcode, true));
  [mcu.core.PC, mcu.core.SP] = [start, RAM + 1024];
  prepare(mcu.core);
  return { cycles: opcodes.map(() => cpu.step()), cpu };
}

test('a word is slow only the first time', () => {
  const cache = new FlashCache();
  assert.deepEqual([0, 2, 4, 0, 6].map((offset) => cache.read(offset)), [50, 0, 50, 0, 0]);
});

test('16 KB stay in the cache, and a loop over 24 KB never hits', () => {
  for (const [bytes, misses] of [[2 * WAY, 0], [3 * WAY, (3 * WAY) / 4]]) {
    const cache = new FlashCache();
    for (let pass = 0; pass < 2; pass++) {
      cache.misses = 0;
      for (let offset = 0; offset < bytes; offset += 4) cache.read(offset);
    }
    assert.equal(cache.misses, misses);
  }
});

test('a third line in a set replaces the one that was used longest ago', () => {
  const cache = new FlashCache();
  const offsets = [0, WAY, 0, 2 * WAY, 0, WAY];
  assert.deepEqual(offsets.map((offset) => cache.read(offset)), [50, 50, 0, 50, 0, 50]);
});

test('a flush empties it', () => {
  const cache = new FlashCache();
  [0, WAY].forEach((offset) => cache.read(offset));
  cache.flush();
  assert.deepEqual([0, WAY].map((offset) => cache.read(offset)), [50, 50]);
});

test('code pays for its fetches in flash, and not in RAM', () => {
  assert.deepEqual(run(FLASH, [NOP, NOP, NOP]).cycles, [51, 1, 51]);
  assert.deepEqual(run(RAM, [NOP, NOP, NOP]).cycles, [1, 1, 1]);
});

test('a load from flash goes through the cache', () => {
  const LDR_R1_R0 = 0x6801;
  const { cycles } = run(RAM, [LDR_R1_R0, LDR_R1_R0], (core) => (core.registers[0] = FLASH + 64));
  assert.deepEqual(cycles, [52, 2]);
});

test('PUSH takes 1 + N cycles and a POP with PC 3 + N, where N counts LR and PC', () => {
  const [PUSH_R4_LR, POP_R4_PC] = [0xb510, 0xbd10];
  const { cycles, cpu } = run(RAM, [PUSH_R4_LR, POP_R4_PC], (core) => (core.LR = RAM + 1));
  assert.deepEqual(cycles, [3, 5]);
  assert.equal(cpu.lowestSp, RAM + 1024 - 8);
});
