"""SVG that can be pasted into any page: it has no ids, style sheets, scripts or links, so nothing can clash."""

import html
import unicodedata

from decomp.errors import printable

# Hues from Okabe and Ito's palette, darkened for contrast. No meaning rests on colour alone.
INK, GREY, RULE, WHITE = "#1a1a1a", "#6e6e6e", "#d4d4d4", "#ffffff"
BLUE, PALE_BLUE, RED, PALE_RED = "#005a9c", "#d9ebf7", "#b84a00", "#fdeadb"
MARGIN = 12.0

_FONT_SIZE = 12
_LETTER_WIDTH = 0.61 * _FONT_SIZE  # a fixed pitch lets text be measured without the font at hand


def escaped(text: str) -> str:
    return html.escape(printable(text))


def shortened(text: str, most: int = 28) -> str:
    """Cut in the middle, since copies differ at the end."""
    return text if len(text) <= most else f"{text[: most - 9]}\u2026{text[-8:]}"


def width_of(text: str) -> float:
    return _LETTER_WIDTH * sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def element(tag: str, *children: str, **attributes: str | float) -> str:
    """`children` are markup. An underscore in an attribute's name stands for a hyphen."""
    pairs = "".join(
        f' {name.replace("_", "-")}="{escaped(value) if isinstance(value, str) else number(value)}"'
        for name, value in attributes.items()
    )
    return f"<{tag}{pairs}>{''.join(children)}</{tag}>" if children else f"<{tag}{pairs}/>"


def number(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def points(*places: tuple[float, float]) -> str:
    return " ".join(f"{number(x)},{number(y)}" for x, y in places)


def text(words: str, x: float, y: float, **attributes: str | float) -> str:
    """`y` is the middle of the line."""
    return element("text", escaped(words), x=x, y=y + 0.35 * _FONT_SIZE, **attributes)


def tooltip(words: str) -> str:
    return element("title", escaped(words))


def moved(x: float, y: float, *children: str) -> str:
    return element("g", *children, transform=f"translate({points((x, y))})")


def document(title: str, body: list[str], width: float, height: float, key: list[tuple[str, str]]) -> str:
    """A title, the body and a key, on white. The key pairs a sample, 28 wide about the origin, with its meaning."""
    heading, line = shortened(title, 60), 22.0
    inner = max(width, width_of(heading), 320.0, *(36 + width_of(meaning) for _, meaning in key))
    top = MARGIN + 1.3 * line
    x, y, entries = 0.0, top + height + line, []
    for sample, meaning in key:
        if x + 36 + width_of(meaning) > inner:
            x, y = 0.0, y + line
        entries.append(moved(MARGIN + x + 14, y, sample, text(meaning, 22, 0)))
        x += 52 + width_of(meaning)
    size = {"width": inner + 2 * MARGIN, "height": y + line / 2 + MARGIN}
    parts = [
        tooltip(title),
        element("rect", fill=WHITE, **size),
        text(heading, MARGIN, MARGIN + 6, font_weight="bold"),
        moved(MARGIN + (inner - width) / 2, top, *(f"\n{part}" for part in body)),
        *entries,
    ]
    return element(
        "svg",
        *(f"\n{part}" for part in parts),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {number(size['width'])} {number(size['height'])}",
        role="img",
        style="max-width:100%;height:auto",
        font_family="ui-monospace,Menlo,Consolas,DejaVu Sans Mono,monospace",
        font_size=_FONT_SIZE,
        fill=INK,
        **size,
    )
