"""A decoded frame."""

from dataclasses import dataclass

from mccsim.maps.points import Reading


@dataclass(frozen=True)
class Frame:
    """One frame that was heard on a bus, and what it means. `str()` gives a line of a trace."""

    time: float  # seconds, from an origin that only differences make sense of
    data: bytes
    from_master: bool
    intact: bool
    unit: str  # its name if it is known, else its address; empty for a damaged frame
    text: str
    tcp: bool = False
    is_poll: bool = False  # a request that only reads
    commands: tuple[str, ...] = ()
    writes: tuple[tuple[str, Reading], ...] = ()
    expects_reply: bool = False  # a request that its unit has to answer
    refused: bool = False  # a reply that says no: an exception, a NAK or an error
    malformed: bool = False  # its check bytes are right, but its contents make no sense
    # Where several requests can be open at once, this is the same for a request and its reply.
    connection: str = ""

    def __str__(self) -> str:
        arrow = "->" if self.from_master else "<-"
        medium = "tcp " if self.tcp else ""
        return f"{self.time:10.3f} {arrow} {medium}{self.unit or '?'}: {self.text}"
