// The package and the boot ROM are installed in a cache folder, not beside these scripts.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const home = process.env.MCCSIM_EMULATOR;

export const { BasePeripheral, ConsoleLogger, GPIOPinState, LogLevel, RP2040, USBCDC } = createRequire(
  join(home, 'package.json'),
)('rp2040js');

export const bootRom = new Uint32Array(new Uint8Array(readFileSync(join(home, 'bootrom.bin'))).buffer);
