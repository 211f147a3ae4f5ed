"""A PROFIBUS DP-V0 slave, split as a slave's chip and its firmware split the work.

`framing` and `responder` are the reply path: they answer from what has been prepared. `station` is
the state machine, which runs in the main loop and does the preparing.
"""
