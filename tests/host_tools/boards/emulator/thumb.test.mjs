// Every instruction, from several states: the quick path does what rp2040js does, or nothing.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cpu } from '../../../../host_tools/mccsim/boards/emulator/js/cpu.mjs';
import { RP2040 } from '../../../../host_tools/mccsim/boards/emulator/js/rp2040js.mjs';
import { LONGEST } from '../../../../host_tools/mccsim/boards/emulator/js/thumb.mjs';
import { FLASH, MISS_CYCLES } from '../../../../host_tools/mccsim/boards/emulator/js/xip.mjs';

const RAM = 0x20000000;
const DIVIDER = 0xd0000060;
const WINDOW = 2048;
const EDGES = [0, 1, 2, 4, 0x7fffffff, 0x80000000, 0xffffffff, 0xfffffffc];

let seed = 1;
const random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0);
const pick = (values) => values[(random() >>> 8) % values.length];
const pointer = () => pick([RAM + 512, RAM + 512, FLASH + 512, DIVIDER]) + pick([0, 0, 4, 8, 1, 2]);

test('the quick path agrees with rp2040js', () => {
  const [quick, plain] = [new RP2040(), new RP2040()];
  const [quickCpu, plainCpu] = [new Cpu(quick), new Cpu(plain)];
  const memory = new Uint8Array(Uint32Array.from({ length: WINDOW / 4 }, random).buffer);
  const state = ({ core, sio }) =>
    [...core.registers, core.N, core.Z, core.C, core.V, sio.divQuotient, sio.divRemainder, sio.divCSR].join();
  const ram = (mcu) => Buffer.from(mcu.sram.buffer, 0, WINDOW);
  for (const mcu of [quick, plain]) mcu.flash.set(memory);
  console.warn = () => {}; // rp2040js reports each write to a register that is only for reading.
  let taken = 0;
  for (let op = 0; op <= 0xffff; op++) {
    for (let round = 0; round < 6; round++) {
      const registers = Array.from({ length: 15 }, () => pick([pointer(), pick(EDGES), random()]));
      registers[13] = RAM + 512;
      registers[15] = pick([RAM, FLASH]) + pick([0, 2]);
      const second = random() >>> 16 | pick([0, 0xd000]); // which makes a BL of a first half
      const flags = Object.fromEntries([...'NZCV'].map((flag) => [flag, pick([true, false])]));
      if (round) flags.N &&= !flags.Z; // Only MSR sets both, and then the quick path does nothing.
      for (const mcu of [quick, plain]) {
        mcu.sram.set(memory);
        const code = registers[15] >= RAM ? mcu.sramView : mcu.flashView;
        code.setUint32(registers[15] & 2, (second << 16) | op, true);
        mcu.core.registers.set(registers);
        Object.assign(mcu.core, flags);
      }
      const cycles = quickCpu.runQuickly(1);
      const hasRun = quick.core.PC !== registers[15] || cycles % MISS_CYCLES > 0;
      if (hasRun) assert.equal(cycles, plainCpu.step(), op.toString(16));
      else if (registers[15] < RAM && !(flags.N && flags.Z)) plainCpu.cache.read(registers[15] - FLASH);
      assert.equal(state(quick), state(plain), op.toString(16));
      assert.ok(cycles <= LONGEST && ram(quick).equals(ram(plain)), op.toString(16));
      taken += hasRun;
    }
  }
  assert.ok(taken > 200000, taken);
});
