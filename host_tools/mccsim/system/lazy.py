"""Imports by name, for the tables that would otherwise make every command slow to start."""

from importlib import import_module
from typing import Any


def load_attribute(reference: str) -> Any:  # noqa: ANN401
    """Import the module of a "module:attribute" reference, and return the attribute."""
    module, _, attribute = reference.partition(":")
    return getattr(import_module(module), attribute)
