// What CircuitPython needs of its surroundings, and MicroPython does not.

const SETTLING_NS = 100e6;
const PATIENCE_NS = 400e6;
const GPIO_HI_IN = 0x008;
const FLASH_NOT_SELECTED = 1 << 1;

/** Be as slow as a computer's USB port. rp2040js asks at once, and only once, which goes unheard. */
export function enumeratePatiently({ usbCtrl: usb, clock }) {
  const { onResetReceived: setAddress, onEndpointWrite } = usb;
  const again = clock.createAlarm(() => usb.resetDevice());
  const ask = clock.createAlarm(() => {
    setAddress();
    again.schedule(PATIENCE_NS);
  });
  usb.onResetReceived = () => ask.schedule(SETTLING_NS);
  usb.onEndpointWrite = (...written) => {
    again.cancel();
    onEndpointWrite(...written);
  };
}

/** The flash's chip select is pulled up. Version 10 waits for that at boot. */
export function pullUpChipSelect({ sio }) {
  const read = sio.readUint32.bind(sio);
  sio.readUint32 = (offset) => (offset === GPIO_HI_IN ? read(offset) | FLASH_NOT_SELECTED : read(offset));
}
