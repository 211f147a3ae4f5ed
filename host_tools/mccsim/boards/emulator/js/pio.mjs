// Runs PIO state machines from the emulated clock. rp2040js steps them from the wall clock,
// ignoring their dividers and delays.

/** One alarm for each machine, set for its next instruction and unset while it is stalled. */
function clockMachine(mcu, pio, machine) {
  const { clock } = mcu;
  const period = () => (((machine.clockDivInt || 65536) + machine.clockDivFrac / 256) * 1e9) / mcu.clkSys;
  let enabled = false;
  let stepping = false;
  let lastEdge = 0;

  const alarm = clock.createAlarm(() => {
    lastEdge = clock.nanos;
    const before = machine.cycles;
    stepping = true;
    machine.step();
    stepping = false;
    pio.checkChangedPins();
    if (!machine.waiting) alarm.schedule((machine.cycles - before) * period());
  });

  // rp2040js completes a stalled instruction the moment it can. Hardware does so at the machine's
  // next clock edge, then spends that cycle and the instruction's delay.
  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => {
    if (!machine.waiting || !enabled) return;
    const before = machine.cycles;
    checkWait();
    if (machine.waiting || stepping) return;
    const edge = lastEdge + (Math.floor((clock.nanos - lastEdge) / period()) + 1) * period();
    alarm.schedule(edge + (1 + machine.cycles - before) * period() - clock.nanos);
  };

  // An instruction that the CPU forces can move pins too.
  const write = machine.writeUint32.bind(machine);
  machine.writeUint32 = (offset, value) => {
    write(offset, value);
    pio.checkChangedPins();
  };

  const restart = machine.restart.bind(machine);
  machine.restart = () => {
    restart();
    if (enabled) alarm.schedule(period());
  };
  machine.clkDivRestart = () => {};

  Object.defineProperty(machine, 'enabled', {
    get: () => enabled,
    set: (value) => {
      if (value === enabled) return;
      enabled = value;
      lastEdge = clock.nanos;
      if (!enabled) alarm.cancel();
      else if (machine.waiting) machine.checkWait();
      else alarm.schedule(period());
    },
  });
}

/** Changing how the FIFOs are joined empties them, which is how the SDK clears them. */
function flushOnJoin(machine) {
  let shiftCtrl = machine.shiftCtrl;
  Object.defineProperty(machine, 'shiftCtrl', {
    get: () => shiftCtrl,
    set: (value) => {
      if ((value ^ shiftCtrl) >>> 30) {
        machine.txFIFO.reset();
        machine.rxFIFO.reset();
        machine.updateDMATx();
        machine.updateDMARx();
      }
      shiftCtrl = value;
    },
  });
}

export function clockPio(mcu) {
  for (const pio of mcu.pio) {
    pio.run = () => {};
    for (const machine of pio.machines) {
      clockMachine(mcu, pio, machine);
      flushOnJoin(machine);
    }
  }
}
