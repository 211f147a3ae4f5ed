"""A decoded frame."""

from dataclasses import dataclass

from mccsim.maps.points import Reading


@dataclass(frozen=True)
class Frame:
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

    def __str__(self) -> str:
        arrow = "->" if self.from_master else "<-"
        return f"{self.time:10.3f} {arrow} {'tcp ' * self.tcp}{self.unit or '?'}: {self.text}"
