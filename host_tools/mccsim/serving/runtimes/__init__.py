"""The three ways to run the firmware without a board."""

from importlib import import_module

from mccsim.serving.runtimes.base import Runtime

NAMES = ("cpython", "micropython", "rp2040")


def load(name: str) -> type[Runtime]:
    """The runtime that has one of the `NAMES`."""
    return import_module(f"mccsim.serving.runtimes.{name}").RUNTIME
