"""mccsim: what an ESP32 runs at power-up. It is installed as main.py."""

from mccfw.ports.esp32 import Esp32Platform
from mccfw.runtime.board import run

platform = Esp32Platform()
try:
    run(platform)
finally:
    platform.release()
