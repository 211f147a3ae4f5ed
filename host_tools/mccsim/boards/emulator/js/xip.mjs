// The cache through which the CPU reads its flash (RP2040 data sheet, section 2.6.3): 16 KB, in two
// ways of 8-byte lines. rp2040js has none, so code would run from flash as quickly as from RAM.

export const FLASH = 0x10000000;
export const FLASH_BYTES = 16 << 20;

/** For one 32-bit word: 20 clocks of a quad read at half the CPU's rate, and the controller's own. */
export const MISS_CYCLES = 50;

/** The state of a word. To read one that is NEWEST takes no time, and changes nothing. */
export const [ABSENT, OLDER, NEWEST] = [0, 1, 2];

const SETS = 1024;
const NO_LINE = -1;

export class FlashCache {
  misses = 0;
  words = new Uint8Array(FLASH_BYTES / 4); // the state of each
  #newer = new Int32Array(SETS).fill(NO_LINE); // each set's line that was used last
  #older = new Int32Array(SETS).fill(NO_LINE);

  /** Read the word at this offset in the flash. Returns the cycles that the CPU waits for it. */
  read(offset) {
    const line = offset >> 3;
    if (this.#newer[line & (SETS - 1)] !== line) this.#bringForward(line);
    if (this.words[offset >> 2] !== ABSENT) return 0;
    this.words[offset >> 2] = NEWEST;
    this.misses++;
    return MISS_CYCLES;
  }

  flush() {
    for (const way of [this.#newer, this.#older]) {
      way.forEach((line) => this.#mark(line, ABSENT));
      way.fill(NO_LINE);
    }
  }

  #bringForward(line) {
    const set = line & (SETS - 1);
    if (this.#older[set] === line) this.#mark(line, NEWEST);
    else this.#mark(this.#older[set], ABSENT);
    this.#mark(this.#newer[set], OLDER);
    this.#older[set] = this.#newer[set];
    this.#newer[set] = line;
  }

  /** Give a state to those of the line's two words that are in the cache. */
  #mark(line, state) {
    if (line === NO_LINE) return;
    if (this.words[2 * line] !== ABSENT) this.words[2 * line] = state;
    if (this.words[2 * line + 1] !== ABSENT) this.words[2 * line + 1] = state;
  }
}
