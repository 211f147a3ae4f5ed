// Flash programming. The boot ROM's routines drive a QSPI chip that rp2040js lacks, so each is
// replaced by a breakpoint that is served here.

const FUNCTION_TABLE_POINTER = 0x14;
const BKPT = 0xbe00;
const BX_LR = 0x4770;

const doNothing = () => {};

// By the two letters that name a routine in the ROM's table.
const ROUTINES = {
  RE: (mcu, onChange, offset, count) => {
    mcu.flash.fill(0xff, offset, offset + count);
    onChange(true, offset, count);
  },
  RP: (mcu, onChange, offset, source, count) => {
    // Programming can only clear bits.
    for (let i = 0; i < count; i++) mcu.flash[offset + i] &= mcu.readUint8(source + i);
    onChange(false, offset, count);
  },
  IF: doNothing,
  EX: doNothing,
  FC: doNothing,
  CX: doNothing,
};

export function serveFlashRoutines(mcu, onChange = doNothing) {
  const rom = new Uint16Array(mcu.bootrom.buffer);
  const served = [undefined]; // by breakpoint number; 0 is what a panic executes
  for (let entry = rom[FUNCTION_TABLE_POINTER / 2] / 2; rom[entry]; entry += 2) {
    const routine = ROUTINES[String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8)];
    if (routine) rom.set([BKPT | (served.push(routine) - 1), BX_LR], rom[entry + 1] >> 1);
  }
  mcu.onBreak = (number) => {
    if (!served[number]) throw new Error(`the chip halted at 0x${mcu.core.PC.toString(16)}`);
    served[number](mcu, onChange, ...mcu.core.registers.slice(0, 3));
  };
}
