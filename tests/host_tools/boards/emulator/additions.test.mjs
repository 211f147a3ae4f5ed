// The line, the PIO clock and the flash routines, each without any firmware.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serveFlashRoutines } from '../../../../host_tools/mccsim/boards/emulator/js/flash.mjs';
import { BAD_PARITY, BAD_STOP, Line } from '../../../../host_tools/mccsim/boards/emulator/js/line.mjs';
import { clockPio } from '../../../../host_tools/mccsim/boards/emulator/js/pio.mjs';
import { GPIOPinState, RP2040, bootRom } from '../../../../host_tools/mccsim/boards/emulator/js/rp2040js.mjs';

const [TX, RX, ENABLE] = [0, 1, 2];
const BIT = 100_000; // ns, at 10,000 bit/s
const [FUNCTION_SIO, FUNCTION_PIO0] = [5, 6];
const [GPIO_OUT_SET, GPIO_OUT_CLR, GPIO_OE_SET] = [0xd0000014, 0xd0000018, 0xd0000024];

function chip(pinFunction) {
  const mcu = new RP2040();
  for (const pin of [TX, RX, ENABLE]) {
    mcu.writeUint32(0x40014004 + 8 * pin, pinFunction);
    mcu.writeUint32(0x4001c004 + 4 * pin, 0x56); // input enabled
  }
  return mcu;
}

function wired(settings = {}) {
  const mcu = chip(FUNCTION_SIO);
  const set = (pin, level) => mcu.writeUint32(level ? GPIO_OUT_SET : GPIO_OUT_CLR, 1 << pin);
  set(TX, true);
  mcu.writeUint32(GPIO_OE_SET, (1 << TX) | (1 << ENABLE));
  const line = new Line(mcu.clock, { tx: mcu.gpio[TX], rx: mcu.gpio[RX], enable: mcu.gpio[ENABLE] });
  Object.assign(line.settings, { baud: 10_000, ...settings });
  const seen = [];
  line.onTransmission = (transmission) => seen.push(transmission);
  /** Put levels on TX for a bit each, and return what RX shows in the middle of each. */
  const clockOut = (levels) =>
    [...levels]
      .map((level) => {
        set(TX, level === '1');
        mcu.clock.tick(BIT / 2);
        const heard = Number(mcu.gpio[RX].inputValue);
        mcu.clock.tick(BIT / 2);
        return heard;
      })
      .join('');
  return { line, seen, clockOut, drive: (on) => set(ENABLE, on) };
}

const A_8E1 = '01000001001'; // start, 0x41 from its low bit, even parity, stop
const idle = (bits) => '1'.repeat(bits);

for (const [settings, character, levels] of [
  [{}, 0x41, A_8E1],
  [{ parity: 'odd' }, 0x41, '01000001011'],
  [{ parity: 'none' }, 0x43, '0110000101'],
  [{ parity: 'none', stopBits: 2 }, 0x43, '01100001011'],
  [{}, 0x41 | BAD_PARITY, '01000001011'],
  [{}, 0x41 | BAD_STOP, '010000010001'],
]) {
  test(`the master sends ${levels}`, () => {
    const { line, clockOut } = wired(settings);
    assert.equal(line.send([character, character]), 2 * levels.length * BIT);
    assert.equal(clockOut(idle(2 * levels.length + 1)), `${levels}${levels}1`);
  });
}

test('a character sent with the driver on is received, with its times', () => {
  const { seen, clockOut, drive } = wired();
  drive(true);
  clockOut(`1${A_8E1}11`);
  drive(false);
  const times = { enabled_at: 0, first_bit_at: BIT, last_stop_ends_at: 12 * BIT, released_at: 14 * BIT };
  assert.deepEqual(seen, [{ data: [0x41], errors: 0, ...times }]);
});

test('a character sent with the driver off is lost', () => {
  const { seen, clockOut } = wired({ echo: true });
  assert.equal(clockOut(A_8E1), idle(11));
  assert.deepEqual(seen, []);
});

test('a driver that is released early spoils the character', () => {
  const { seen, clockOut, drive } = wired();
  drive(true);
  clockOut(A_8E1.slice(0, 5));
  drive(false);
  clockOut(A_8E1.slice(5));
  assert.deepEqual(seen[0].data, [0xf1]);
  assert.ok(seen[0].released_at < seen[0].last_stop_ends_at);
});

test('wrong parity and a collision are seen by the master', () => {
  const { line, seen, clockOut, drive } = wired();
  drive(true);
  clockOut('01000001011');
  line.send([0x03]);
  clockOut(A_8E1);
  drive(false);
  assert.deepEqual([seen[0].data, seen[0].errors], [[0x41, 0x01], 2]);
});

test('the chip hears itself only with echo, and is otherwise deaf while it drives', () => {
  for (const echo of [true, false]) {
    const { line, clockOut, drive } = wired({ echo });
    drive(true);
    assert.equal(clockOut(A_8E1), echo ? A_8E1 : idle(11));
    line.send([0x41]);
    assert.equal(clockOut(idle(11)), echo ? A_8E1 : idle(11));
  }
});

/** Run a program on machine 0 with TX as its SET pin. Returns the times at which TX changes. */
function startPio(program, divider) {
  const mcu = chip(FUNCTION_PIO0);
  clockPio(mcu);
  const write = (offset, value) => mcu.writeUint32(0x50200000 + offset, value);
  program.forEach((instruction, index) => write(0x48 + 4 * index, instruction));
  write(0xc8, divider * 65536);
  write(0xcc, (program.length - 1) << 12); // wrap
  write(0xdc, (1 << 26) | (TX << 5) | (RX << 15));
  write(0xd8, 0xe081); // set pindirs, 1
  assert.equal(mcu.gpio[TX].value, GPIOPinState.Low);
  const edges = [];
  mcu.gpio[TX].addListener(() => edges.push(mcu.clock.nanos));
  write(0x00, 1);
  return { mcu, edges, write };
}

test('PIO keeps to its divider and its delays', () => {
  const { mcu, edges } = startPio([0xe201, 0xe000], 12.5); // set pins, 1 [2]; set pins, 0
  mcu.clock.tick(950);
  assert.deepEqual(edges, [100, 400, 500, 800, 900]);
});

test('a wait ends at the next clock edge, and its delay comes after', () => {
  const { mcu, edges } = startPio([0x23a0, 0xe001], 12.5); // wait 1 pin 0 [3]; set pins, 1
  mcu.clock.tick(1030);
  mcu.gpio[RX].setInputValue(true);
  mcu.clock.tick(1000);
  assert.deepEqual(edges, [1500]);
});

test('a machine that is switched off neither runs nor takes from its FIFO', () => {
  const { mcu, edges, write } = startPio([0x80a0, 0xe001], 12.5); // pull; set pins, 1
  mcu.clock.tick(1000);
  write(0x00, 0);
  write(0x10, 7);
  mcu.clock.tick(1000);
  assert.deepEqual([edges, mcu.pio[0].machines[0].txFIFO.itemCount], [[], 1]);
  write(0x00, 1);
  mcu.clock.tick(1000);
  assert.deepEqual(edges, [2200]);
});

test('joining the FIFOs empties them', () => {
  const { mcu, write } = startPio([0xa042], 1); // nop
  write(0x10, 7);
  write(0x10d0, 2 ** 31); // flip FJOIN_RX
  assert.equal(mcu.pio[0].machines[0].txFIFO.itemCount, 0);
});

test('flash is erased to ones, and programming only clears bits', () => {
  const mcu = new RP2040();
  mcu.loadBootrom(bootRom);
  serveFlashRoutines(mcu);
  const call = (target, ...parameters) => {
    mcu.core.registers.set(parameters);
    [mcu.core.LR, mcu.core.PC] = [0x20000101, target & ~1];
    while (mcu.core.PC !== 0x20000100) mcu.core.executeInstruction();
    return mcu.core.registers[0];
  };
  // Found as the SDK finds them: through the ROM's own look-up function.
  const routine = (name) =>
    call(mcu.readUint16(0x18), mcu.readUint16(0x14), name.charCodeAt(0) | (name.charCodeAt(1) << 8));
  for (const byte of [0x3c, 0x0f]) {
    mcu.sram[0] = byte;
    call(routine('RP'), 4096, 0x20000000, 1);
  }
  assert.equal(mcu.flash[4096], 0x0c);
  call(routine('RE'), 4096, 4096);
  assert.equal(mcu.flash[4096], 0xff);
});
