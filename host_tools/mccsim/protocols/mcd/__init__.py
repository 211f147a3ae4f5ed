"""Danfoss MCD RS485 (AP ASCII): a master and a decoder."""
