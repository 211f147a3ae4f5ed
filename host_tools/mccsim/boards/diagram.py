"""Draws a board's wiring as SVG."""

from xml.sax.saxutils import escape

from mccsim.boards.model import Board, Port
from mccsim.boards.wiring import accessories

_WIDTH = 860
_ROW = 30
_BOARD, _BOARD_END = 20, 170
_PART, _PART_END = 400, 540
_BIAS, _TERMINATOR, _MASTER = 590, 660, 750
_PORT_HEIGHT = 7 * _ROW
_STYLE = (
    "text{font:14px sans-serif;fill:#111}.small{font-size:12px}.bold{font-weight:bold}"
    "path{fill:none;stroke:#111;stroke-width:1.5}rect{stroke:#111;stroke-width:1.5}"
)


class _Sheet:
    def __init__(self) -> None:
        self.shapes: list[str] = []

    def box(self, left: int, top: int, right: int, bottom: int, fill: str = "#fff") -> None:
        size = f'width="{right - left}" height="{bottom - top}"'
        self.shapes.append(f'<rect x="{left}" y="{top}" {size} fill="{fill}"/>')

    def wire(self, x: int, y: int, moves: str) -> None:
        self.shapes.append(f'<path d="M{x} {y}{moves}"/>')

    def joint(self, x: int, y: int) -> None:
        self.shapes.append(f'<circle cx="{x}" cy="{y}" r="3"/>')

    def text(self, x: int, y: int, words: str, anchor: str = "start", style: str = "") -> None:
        """`y` is the middle of the line."""
        place = f'x="{x}" y="{y + 5}" text-anchor="{anchor}"' + (
            f' class="{style}"' if style else ""
        )
        self.shapes.append(f"<text {place}>{escape(words)}</text>")

    def resistor(self, x: int, y: int, value: str) -> None:
        """Upright, with its middle at the point."""
        self.box(x - 5, y - 11, x + 5, y + 11)
        self.text(x + 9, y, value, style="small")


def draw(board: Board) -> str:
    """The board's wiring diagram, as SVG."""
    sheet, extras = _Sheet(), list(accessories(board))
    top = 50
    bottom = top + (_PORT_HEIGHT * len(board.ports) or _ROW) + _ROW * len(extras)
    sheet.text(_BOARD, 22, board.title, style="bold")
    sheet.box(_BOARD, top, _BOARD_END, bottom, "#e3f1e3")
    sheet.text(_BOARD + 8, top + 16, board.chip.name.upper(), style="bold")
    for index, port in enumerate(board.ports):
        _transceiver(sheet, board, port, top + _PORT_HEIGHT * index, index + 1)
        _bus(sheet, top + _PORT_HEIGHT * index)
    for row, (pin, use) in enumerate(extras):
        y = bottom - _ROW * (len(extras) - row) + _ROW // 3
        sheet.text(_BOARD_END - 8, y, pin, "end")
        sheet.wire(_BOARD_END, y, "h60")
        sheet.text(_BOARD_END + 68, y, use)
    notes = _notes(board)
    for row, note in enumerate(notes):
        sheet.text(_BOARD, bottom + 24 + 20 * row, note, style="small")
    height = bottom + 24 + 20 * len(notes)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" role="img">',
            f"<title>{escape(board.title)}</title><style>{_STYLE}</style>",
            f'<rect width="{_WIDTH}" height="{height}" fill="#fff" style="stroke:none"/>',
            *sheet.shapes,
            "</svg>\n",
        ]
    )


def _transceiver(sheet: _Sheet, board: Board, port: Port, top: int, number: int) -> None:
    rows = [] if port.built_in else [("3V3", "VCC")]
    rows += [(board.label(port.tx), "DI"), (board.label(port.rx), "RO")]
    if port.enable is not None:
        rows.append((board.label(port.enable), "/DE" if port.enable_low else "DE, /RE"))
    if not port.built_in:
        rows.append(("GND", "GND"))
    sheet.box(_PART, top, _PART_END, top + 6 * _ROW, "#e6ecfa")
    name = "on the board" if port.built_in else "transceiver"
    sheet.text((_PART + _PART_END) // 2, top + 16, f"Bus {number} {name}", "middle", "small")
    for row, (pin, leg) in enumerate(rows):
        y = top + 44 + _ROW * row
        sheet.text(_BOARD_END - 8, y, pin, "end")
        sheet.wire(_BOARD_END, y, f"H{_PART}")
        sheet.text(_PART + 8, y, leg)
        if "DE" in leg and not port.built_in:  # keeps the driver off while the chip restarts
            x, step = _BOARD_END + 110, -3 * _ROW if port.enable_low else _ROW
            sheet.wire(x, y, f"v{step}")
            sheet.joint(x, y)
            sheet.joint(x, y + step)
            sheet.resistor(x, y + (-_ROW if port.enable_low else _ROW) // 2, "10 kΩ")


def _bus(sheet: _Sheet, top: int) -> None:
    a, b, common = top + 62, top + 102, top + 164
    sheet.box(_MASTER, top, _WIDTH - 20, top + 6 * _ROW, "#f2f2f2")
    sheet.text(_MASTER + 8, top + 16, "Master", style="small")
    for y, name in ((a, "A (+)"), (b, "B (-)"), (common, "GND")):
        sheet.text(_PART_END - 8, y, name, "end")
        sheet.wire(_PART_END, y, f"H{_MASTER}")
        sheet.text(_MASTER + 8, y, name)
    sheet.wire(_BIAS, a, "v-46h-9h18")
    sheet.text(_BIAS, a - 56, "3.3 V", "middle", "small")
    sheet.wire(_BIAS, b, f"V{common}")
    sheet.wire(_TERMINATOR, a, f"V{b}")
    for x, y in ((_BIAS, a), (_BIAS, b), (_BIAS, common), (_TERMINATOR, a), (_TERMINATOR, b)):
        sheet.joint(x, y)
    sheet.resistor(_BIAS, a - 24, "390 Ω bias")
    sheet.resistor(_BIAS, (b + common) // 2, "390 Ω bias")
    sheet.resistor(_TERMINATOR, (a + b) // 2, "120 Ω")


def _notes(board: Board) -> list[str]:
    notes = ["Fit 120 Ω at both ends of a bus, and bias at one place only. Many modules have both."]
    if not all(port.built_in for port in board.ports):
        notes.append(
            "Use a 3.3 V transceiver, such as a MAX3485. The RO of a 5 V one harms the chip."
        )
    if board.can:
        notes.append(
            f"Use an MCP2515 module with 3.3 V logic and a {board.can.crystal_mhz} MHz crystal."
        )
    if len(board.ports) > 1:
        notes.append("Bus 2 is needed only for a bench with two buses.")
    return notes
