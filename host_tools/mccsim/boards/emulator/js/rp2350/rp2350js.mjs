// The package is installed in a cache folder, not beside these scripts. It has the boot ROM.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(join(process.env.MCCSIM_RP2350JS, 'package.json'));
const inside = (name) => require(join(require.resolve('rp2350js'), '..', name));

export const { RP2350, USBCDC } = require('rp2350js');
export const thumb16 = inside('cortex-m33/execute-thumb16.js');
export const thumb32 = inside('cortex-m33/execute-thumb32.js');
