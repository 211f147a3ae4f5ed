// node server.mjs WIRING [CHIP]
// Takes [method, arguments] as JSON lines on standard input and answers each with one line.
// When it runs freely, the console and the lines are on loopback TCP.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { GPIOPinState } from './rp2040js.mjs';

const wiring = JSON.parse(process.argv[2]);
const { Board } = await import(process.argv[3] === 'rp2350' ? './rp2350/board.mjs' : './board.mjs');
const SLICE_NS = 2e6;
const MAX_BACKLOG_NS = 100e6;

let board = null;
let free = false;
let stopAt = '';
let printed = [];
let transmissions = [];
const canFrames = [];
const clients = {};
const inputs = new Map();

function boot(flash, uptimeNs, before) {
  board = new Board(flash, wiring, uptimeNs);
  if (before) board.restartedFrom(before);
  for (const [pin, volts] of inputs) board.setPin(pin, volts);
  board.onOutput = (data) => {
    if (free) clients.console?.write(data);
    else printed.push(data);
    if (stopAt === 'output') board.stop();
  };
  if (board.can) board.can.onFrame = (...frame) => canFrames.push(frame);
  board.lines.forEach((line, bus) => {
    line.onTransmission = (seen) => {
      if (free) clients[`bus${bus}`]?.write(Buffer.from(seen.data));
      else transmissions.push({ bus, ...seen });
      if (stopAt === 'reply') board.stop();
    };
  });
}

function run(untilNs) {
  board.run(untilNs);
  if (board.resetRequested) boot(board.flash, board.clock.nanos, board);
}

// Sockets are read only as fast as the chip takes their bytes, and a master waits for a free line.
function takeInput() {
  board.type(clients.console?.read() ?? []);
  board.lines.forEach((line, bus) => {
    const client = clients[`bus${bus}`];
    if (!client || line.driverOn || line.backlogNs > MAX_BACKLOG_NS) return;
    const data = client.read(Math.min(client.readableLength, 512) || undefined);
    if (data) line.relay([...data]);
  });
}

async function followWallClock() {
  let due = performance.now();
  while (free) {
    takeInput();
    run(board.clock.nanos + SLICE_NS);
    // Time that was lost is not made up, or a master's pauses would be stretched.
    due = Math.max(due + SLICE_NS / 1e6, performance.now() - SLICE_NS / 1e6);
    const ahead = due - performance.now();
    await new Promise((resume) => (ahead >= 1 ? setTimeout(resume, ahead) : setImmediate(resume)));
  }
}

const ports = {};
const servers = {};
for (const name of ['console', ...wiring.ports.map((_, bus) => `bus${bus}`)]) {
  servers[name] = createServer({ noDelay: true }, (socket) => {
    clients[name]?.destroy();
    clients[name] = socket.on('error', () => {});
  }).listen(0, '127.0.0.1');
  await once(servers[name], 'listening');
  ports[name] = servers[name].address().port;
}

let following = null;
async function stopFollowing() {
  free = false;
  await following;
}

const methods = {
  ports: () => ports,
  async connected({ name, port }) {
    while (clients[name]?.remotePort !== port) await once(servers[name], 'connection');
  },
  async powerOn({ flash, uptimeMs }) {
    await stopFollowing();
    [printed, transmissions] = [[], []];
    boot(Buffer.from(flash, 'base64'), uptimeMs * 1e6);
    return board.clock.nanos;
  },
  async powerOff() {
    await stopFollowing();
    return Buffer.from(board.flash).toString('base64');
  },
  readFlash: () => Buffer.from(board.flash).toString('base64'),
  watchFlash: (times) => (board.flashWatch = { ...times, journal: [] }),
  flashJournal: () => board.flashWatch.journal,
  runFreely() {
    [free, stopAt] = [true, ''];
    following = followWallClock();
  },
  configure: ({ bus, settings }) => Object.assign(board.lines[bus].settings, settings),
  slowDown: ({ factor }) => (board.slowdown = factor),
  takeStackPeak: () => board.takeStackPeak(),
  send: ({ bus, characters, at }) => board.lines[bus].send(characters, at),
  sendCan: ({ identifier, data }) => board.can.receive(identifier, data),
  takeCanFrames: () => canFrames.splice(0),
  holdLow: ({ bus, duration }) => board.lines[bus].holdLow(duration),
  setPin({ pin, volts }) {
    inputs.set(pin, volts);
    board?.setPin(pin, volts);
  },
  pinIsHigh: ({ pin }) => board.mcu.gpio[pin].value === GPIOPinState.High,
  driverIsOn: ({ bus }) => board.lines[bus].driverOn,
  type: ({ data }) => board.type(Buffer.from(data, 'base64')),
  run(request) {
    stopAt = request.stopAt;
    run(request.until);
    const result = { now: board.clock.nanos, printed: Buffer.concat(printed).toString('base64'), transmissions };
    [printed, transmissions] = [[], []];
    return result;
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [method, request] = JSON.parse(line);
  process.stdout.write(`${JSON.stringify((await methods[method](request)) ?? null)}\n`);
}
process.exit();
