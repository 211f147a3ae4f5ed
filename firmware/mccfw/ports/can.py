"""A port that carries CAN frames, as the records of `mccfw.can`."""

from mccfw.ports import Port


class CanPort(Port):
    """A port that carries CAN frames, as the records of `mccfw.can`."""

    def admit(self, identifier: int, mask: int) -> None:
        """Only frames that match in the mask's bits are wanted. A port may pass others too."""
