import esp32
import world

STA_IF = 0

in_range = True


class WLAN:
    PM_NONE = 0

    def __init__(self, _interface):
        self._joined = False

    def active(self, _on):
        esp32.start_radio()

    def config(self, pm):
        pass

    def connect(self, ssid, password):
        world.note("join", ssid, password)
        self._joined = in_range

    def disconnect(self):
        self._joined = False

    def isconnected(self):
        self._joined = self._joined and in_range
        return self._joined

    def ifconfig(self):
        return ("192.0.2.7",)
