"""An RP2040 with RS485 transceivers: the npm package rp2040js, and what it lacks (in js/).

There is an RP2350 too, from rp2350js, for tests only.
"""
