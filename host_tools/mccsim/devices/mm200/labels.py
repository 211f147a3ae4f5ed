"""The words that stand for raw values in a built-in map, by the vendor's format code."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from mccfw.devices.mm200 import elements


@cache
def formats() -> dict[str, dict[str, Any]]:
    """The guide's data formats, by their codes."""
    return tomllib.loads((Path(__file__).with_name("mm200-formats.toml")).read_text("utf-8"))


def element_names() -> dict[int, str]:
    """The MM200's elements, by their codes."""
    return {
        code: name.lower()
        for name, code in vars(elements).items()
        if isinstance(code, int) and code >= elements.ANY_TRIP
    }


def labels(code: str, highest: int) -> dict[int, str]:
    """The words for a format's raw values. A code that ends in * has "off" as its highest."""
    if code.endswith("*"):
        return {highest: "off"}
    described = formats().get(code, {})
    words = {int(raw): word for raw, word in described.get("values", {}).items()}
    return words | element_names() if described.get("elements") else words
