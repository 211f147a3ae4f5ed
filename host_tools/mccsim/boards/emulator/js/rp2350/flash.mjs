// A serial flash chip behind the QMI's direct mode, where rp2350js discards every command.
// The registers are as in pico-sdk's qmi.h, and the commands are a W25Q32's.

const [IO_QSPI, QMI] = [0x40030, 0x400d0];
const [DIRECT_CSR, DIRECT_TX, DIRECT_RX] = [0, 4, 8];
const PIN_CTRL = 4; // after each pin's STATUS
const [ASSERT_CS0N, AUTO_CS0N] = [1 << 2, 1 << 6];
const RXEMPTY = 1 << 16;
const [DWIDTH, NOPUSH] = [1 << 18, 1 << 20];

const PAGE_PROGRAM = 0x02;
const ERASED_BY = { 0x20: 4096, 0xd8: 65536 };

export function attachFlash(mcu, onChange) {
  // rp2350js reads all ones from these pins. In a CTRL, the boot ROM takes that for an order to abort.
  mcu.peripherals[IO_QSPI].readUint32 = (at) => (at & PIN_CTRL ? 0 : 0xffffffff);
  const qmi = mcu.peripherals[QMI];
  const [read, write] = [qmi.readUint32.bind(qmi), qmi.writeUint32.bind(qmi)];
  let sent = []; // since the chip was last deselected
  let unread = 0; // every answer is zero, which as a status means "not busy"

  function finish([command, high, middle, low, ...data]) {
    const offset = (high << 16) | (middle << 8) | low;
    const count = ERASED_BY[command];
    if (count) {
      mcu.flash.fill(0xff, offset, offset + count);
      onChange(true, offset, count);
    } else if (command === PAGE_PROGRAM) {
      // Programming can only clear bits.
      data.forEach((byte, at) => (mcu.flash[offset + at] &= byte));
      onChange(false, offset, data.length);
    }
  }

  qmi.readUint32 = (at) => {
    if (at === DIRECT_RX && unread) unread--;
    return at === DIRECT_CSR && unread ? (read(at) & ~RXEMPTY) >>> 0 : read(at);
  };
  qmi.writeUint32 = (at, value) => {
    if (at === DIRECT_TX) {
      sent.push(value & 0xff);
      if (value & DWIDTH) sent.push((value >> 8) & 0xff);
      if (!(value & NOPUSH)) unread++;
    } else if (at === DIRECT_CSR && read(at) & ~value & (ASSERT_CS0N | AUTO_CS0N)) {
      if (sent.length >= 4) finish(sent);
      sent = [];
    }
    write(at, value);
  };
}
