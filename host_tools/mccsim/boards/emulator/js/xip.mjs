// The cache through which the CPU reads its flash (RP2040 data sheet, section 2.6.3): 16 KB, in two
// ways of 8-byte lines. rp2040js has none, so code would run from flash as quickly as from RAM.

export const FLASH = 0x10000000;
export const FLASH_BYTES = 16 << 20;

/** For one 32-bit word: 20 clocks of a quad read at half the CPU's rate, and the controller's own. */
export const MISS_CYCLES = 50;

const SETS = 1024;
const NO_LINE = -1;

export class FlashCache {
  misses = 0;
  #held = new Uint8Array(FLASH_BYTES / 4); // 1 for each word that is in the cache
  #newer = new Int32Array(SETS).fill(NO_LINE); // each set's line that was used last
  #older = new Int32Array(SETS).fill(NO_LINE);

  /** Read the word at this offset in the flash. Returns the cycles that the CPU waits for it. */
  read(offset) {
    const line = offset >> 3;
    if (this.#newer[line & (SETS - 1)] !== line) this.#bringForward(line);
    if (this.#held[offset >> 2]) return 0;
    this.#held[offset >> 2] = 1;
    this.misses++;
    return MISS_CYCLES;
  }

  flush() {
    for (const way of [this.#newer, this.#older]) {
      way.forEach((line) => this.#evict(line));
      way.fill(NO_LINE);
    }
  }

  #bringForward(line) {
    const set = line & (SETS - 1);
    if (this.#older[set] !== line) this.#evict(this.#older[set]);
    this.#older[set] = this.#newer[set];
    this.#newer[set] = line;
  }

  #evict(line) {
    if (line !== NO_LINE) this.#held[2 * line] = this.#held[2 * line + 1] = 0;
  }
}
