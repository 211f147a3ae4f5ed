// The UART against section 4.2 of the RP2040's data sheet, with a master on its line.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BAD_PARITY, BAD_STOP, Line } from '../../../../host_tools/mccsim/boards/emulator/js/line.mjs';
import { RP2040 } from '../../../../host_tools/mccsim/boards/emulator/js/rp2040js.mjs';
import { timeUarts } from '../../../../host_tools/mccsim/boards/emulator/js/uart.mjs';

const [DR, FR, IBRD, FBRD, LCR_H, CR, IFLS, IMSC, RIS, ICR] = [0, 0x18, 0x24, 0x28, 0x2c, 0x30, 0x34, 0x38, 0x3c, 0x44];
const [BUSY, RXFE, TXFF, RXFF] = [1 << 3, 1 << 4, 1 << 5, 1 << 6];
const [RXI, TXI, RTI] = [1 << 4, 1 << 5, 1 << 6];
const BIT = 100_000; // ns, at 10,000 bit/s
const CHARACTER = 11 * BIT;

/** At 10,000 bit/s, with eight bits, even parity and FIFOs. */
function wired(base = 0x40034000, tx = 0) {
  const mcu = new RP2040();
  timeUarts(mcu);
  for (const pin of [tx, tx + 1]) {
    mcu.writeUint32(0x40014004 + 8 * pin, 2);
    mcu.writeUint32(0x4001c004 + 4 * pin, 0x56);
  }
  const write = (register, value) => mcu.writeUint32(base + register, value);
  const read = (register) => mcu.readUint32(base + register);
  write(IBRD, 781); // 125 MHz / (16 * 10,000) is 781.25
  write(FBRD, 16);
  write(LCR_H, 0x76);
  write(CR, 0x301);
  const line = new Line(mcu.clock, { tx: mcu.gpio[tx], rx: mcu.gpio[tx + 1] });
  line.settings.baud = 10_000;
  const runTo = (ns) => mcu.clock.tick(ns - mcu.clock.nanos);
  return { mcu, line, write, read, runTo };
}

for (const place of [[0x40034000, 0], [0x40038000, 4]]) {
  test(`it is busy until the last stop bit has left pin ${place[1]}`, () => {
    const { line, write, read, runTo } = wired(...place);
    let seen;
    line.onTransmission = (transmission) => (seen = transmission);
    for (const byte of [0x55, 0x01, 0xfe]) write(DR, byte);
    runTo(3 * CHARACTER - 1);
    assert.equal(read(FR) & BUSY, BUSY);
    runTo(3 * CHARACTER);
    assert.equal(read(FR) & BUSY, 0);
    runTo(5 * CHARACTER);
    assert.deepEqual([seen.data, seen.errors, seen.last_stop_ends_at], [[0x55, 0x01, 0xfe], 0, 3 * CHARACTER]);
  });
}

test('32 characters wait behind the one that is leaving, and it interrupts as 16 are left', () => {
  const { write, read, runTo } = wired();
  let written = 0;
  for (; !(read(FR) & TXFF); written++) write(DR, 0);
  assert.equal(written, 33);
  runTo(16 * CHARACTER - 1);
  assert.equal(read(RIS) & TXI, 0);
  runTo(16 * CHARACTER);
  assert.equal(read(RIS) & TXI, TXI);
});

test('it interrupts when an eighth of the FIFO is full, until one is read', () => {
  const { mcu, line, write, read, runTo } = wired();
  write(IFLS, 0);
  write(IMSC, RXI);
  runTo(line.send([1, 2, 3]));
  assert.equal(mcu.core.pendingInterrupts, 0);
  runTo(line.send([4]));
  assert.equal(mcu.core.pendingInterrupts, 1 << 20);
  assert.deepEqual([read(DR), read(RIS)], [1, 0]);
});

test('it interrupts after 32 bits of silence with something in the FIFO', () => {
  const { line, write, read, runTo } = wired();
  const ended = line.send([7]);
  runTo(ended + 31 * BIT);
  assert.equal(read(RIS), 0);
  runTo(ended + 32 * BIT);
  assert.equal(read(RIS), RTI);
  write(ICR, RTI);
  assert.deepEqual([read(RIS), read(DR), read(FR) & RXFE], [0, 7, RXFE]);
});

test('a character carries its errors, and a spike is no character', () => {
  const { line, read, runTo } = wired();
  line.holdLow(BIT / 4);
  line.send([0x41 | BAD_PARITY, 0x42 | BAD_STOP], BIT);
  runTo(line.holdLow(2 * CHARACTER) + CHARACTER);
  assert.deepEqual([read(DR), read(DR), read(DR) & 0x4ff, read(FR) & RXFE], [0x241, 0x142, 0x400, RXFE]);
});

test('the 33rd character is lost, and the next one says so', () => {
  const { line, read, runTo } = wired();
  runTo(line.send(Array.from({ length: 33 }, (_, number) => number)));
  assert.equal(read(FR) & RXFF, RXFF);
  assert.equal(Array.from({ length: 32 }, () => read(DR)).at(-1), 31);
  runTo(line.send([0x99]));
  assert.equal(read(DR), 0x899);
});

test('a reset of the block empties it and switches it off', () => {
  const { mcu, line, read, runTo } = wired();
  runTo(line.send([1]));
  mcu.writeUint32(0x4000e000, 1 << 22);
  runTo(line.send([2]));
  assert.deepEqual([read(FR), read(CR), read(IFLS)], [0x90, 0x300, 0x12]);
});
