"""Draw with only the characters that Windows' old console and Linux's own have."""

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

UPPER_DOTS, LOWER_DOTS = 0b00011011, 0b11100100  # of a Braille cell
STAND_INS = {
    "✓": "√",
    "✗": "x",
    "▸▶": "►",
    "▾": "▼",
    "△": "^",
    "◆": "♦",
    "━": "═",
    "╶╴╸╺": "─",
    "╷╵": "│",
    "╭": "┌",
    "╮": "┐",
    "╰": "└",
    "╯": "┘",
    "▁": "_",
    "▂▃▅": "▄",
    "▆▇▉▊▋": "█",
    "▍▎▏": "▌",
}
PLAIN = {ord(each): plain for fancy, plain in STAND_INS.items() for each in fancy} | {
    0x2800 + dots: " ▀▄█"[bool(dots & UPPER_DOTS) + 2 * bool(dots & LOWER_DOTS)]
    for dots in range(256)
}


class PlainFont(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text.translate(PLAIN), style, control) for text, style, control in segments]
