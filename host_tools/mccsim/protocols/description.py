"""The file with which a master's engineering tool takes a device: a GSD, an EDS or a GSDML."""

from typing import NamedTuple


class DescriptionFile(NamedTuple):
    """`mark` is how every such file of mccsim's begins, so that no vendor's is overwritten."""

    name: str
    text: str
    mark: str
