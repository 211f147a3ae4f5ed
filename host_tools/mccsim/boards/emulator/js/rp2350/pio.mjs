// Runs PIO state machines from alarms. rp2350js steps all twelve on every cycle of the CPU, which
// would leave no way to skip the time that the CPU sleeps.

const SM_ADDR = 0x0c; // from a machine's first register
const WHOLE = 256; // a divider's fraction is in these parts

/** One alarm for each machine, set for its next clock edge and unset while it is stalled. */
function clockMachine(mcu, pio, machine) {
  const { clock } = mcu;
  const period = () => (((machine.clockDiv || 65536 * WHOLE) / WHOLE) * 1e9) / mcu.clkSys;
  let stepping = false;
  let lastEdge = 0;

  const alarm = clock.createAlarm(() => {
    if (!machine.enabled) return;
    lastEdge = clock.nanos;
    machine.curClockPhase = machine.clockDiv - WHOLE;
    machine.remainingDelay = 0;
    stepping = true;
    machine.step();
    stepping = false;
    pio.checkChangedPins();
    if (!machine.waiting) alarm.schedule((1 + machine.remainingDelay) * period());
  });

  // A stalled instruction ends at the machine's next clock edge, and then spends its delay.
  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => {
    if (!machine.waiting || !machine.enabled) return;
    checkWait();
    if (machine.waiting || stepping) return;
    const edge = lastEdge + (Math.floor((clock.nanos - lastEdge) / period()) + 1) * period();
    alarm.schedule(edge + (1 + machine.remainingDelay) * period() - clock.nanos);
  };

  const restart = machine.restart.bind(machine);
  machine.restart = () => {
    if (machine.waiting) machine.nextPC = machine.pc;
    restart();
    if (machine.enabled) alarm.schedule(period());
  };

  // rp2350js shows the last instruction that ran. Hardware shows the one that is to run.
  const read = machine.readUint32.bind(machine);
  machine.readUint32 = (at) => (at === SM_ADDR && !machine.waiting ? machine.nextPC & 31 : read(at));

  /** To be called when the machine may have been switched on. */
  let wasEnabled = false;
  return () => {
    if (machine.enabled && !wasEnabled) {
      lastEdge = clock.nanos;
      if (machine.waiting) machine.checkWait();
      else alarm.schedule(period());
    }
    wasEnabled = machine.enabled;
  };
}

export function clockPio(mcu) {
  for (const pio of mcu.pio) {
    const starters = pio.machines.map((machine) => clockMachine(mcu, pio, machine));
    const write = pio.writeUint32.bind(pio);
    pio.writeUint32 = (at, value) => {
      write(at, value);
      starters.forEach((start) => start());
      pio.checkChangedPins(); // an instruction that the CPU forces can move them too
    };
  }
}
