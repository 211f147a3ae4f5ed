"""Puts Python, the firmware and a bench on a board."""
