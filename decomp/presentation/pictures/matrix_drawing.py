"""A labelled, sparse matrix as SVG."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from decomp.errors import DecompError
from decomp.presentation.pictures import svg
from decomp.presentation.pictures.svg import INK, RULE, element

MOST_LINES, MOST_MARKS = 2_000, 50_000
_CELL = 18.0
_WIDEST = 1_100.0  # a wider matrix is shrunk on its own, so that the title and the key stay legible
_WIDEST_RULED = 150  # any more rules would grey the picture when it is scaled to fit


class Mark(NamedTuple):
    """A cell's look, and what the key says of it."""

    meaning: str
    fill: str
    symbol: str = ""
    ink: str = INK
    dashed: bool = False


class MatrixBlock(NamedTuple):
    """An outlined range of rows and columns."""

    rows: range
    columns: range
    mark: Mark


def check_size(title: str, rows: int, columns: int, marks: int = 0) -> None:
    if max(rows, columns) > MOST_LINES or marks > MOST_MARKS:
        raise DecompError(
            f"{title}: a matrix of {rows:,} by {columns:,} is too large to draw. The most is {MOST_LINES:,} a side and "
            f"{MOST_MARKS:,} entries. Draw a smaller system, or save it as .dot or .graphml."
        )


def matrix_svg(
    title: str,
    rows: Sequence[str],
    columns: Sequence[str],
    marks: Mapping[tuple[int, int], Mark],
    blocks: Sequence[MatrixBlock] = (),
) -> str:
    check_size(title, len(rows), len(columns), len(marks))
    left, top = (8 + max((svg.width_of(svg.shortened(n)) for n in names), default=0.0) for names in (rows, columns))
    width, height = _CELL * len(columns), _CELL * len(rows)
    side = max(len(rows), len(columns))
    body = [_outline(block, fill=block.mark.fill) for block in blocks]
    if side <= _WIDEST_RULED:
        rules = [f"M0 {_CELL * i:g}h{width:g}" for i in range(len(rows) + 1)]
        rules += [f"M{_CELL * i:g} 0v{height:g}" for i in range(len(columns) + 1)]
        body.append(element("path", d="".join(rules), stroke=RULE, stroke_width=0.6))
    body += [svg.moved(_middle(column), _middle(row), _cell(mark)) for (row, column), mark in marks.items()]
    body += [_outline(b, fill="none", **_stroke(b.mark, max(1.4, side / 30))) for b in blocks]
    body.append(element("g", *(_label(name, -6, i) for i, name in enumerate(rows)), text_anchor="end"))
    body.append(element("g", *(_label(name, 6, i) for i, name in enumerate(columns)), transform="rotate(-90)"))
    key = [(_cell(mark), mark.meaning) for mark in sorted(set(marks.values()))]
    key += [
        (element("rect", x=-10, y=-7, width=20, height=14, fill=mark.fill, **_stroke(mark, 1.4)), mark.meaning)
        for mark in dict.fromkeys(block.mark for block in blocks)
    ]
    scale = min(1.0, _WIDEST / (left + width))
    matrix = element("g", *body, transform=f"scale({scale:.4g}) translate({svg.points((left, top))})")
    return svg.document(title, [matrix], scale * (left + width), scale * (top + height), key)


def _middle(index: int) -> float:
    return _CELL * (index + 0.5)


def _cell(mark: Mark) -> str:
    square = element("rect", x=-7, y=-7, width=14, height=14, fill=mark.fill)
    if not mark.symbol:
        return square
    return square + svg.text(mark.symbol, 0, 0, text_anchor="middle", font_weight="bold", fill=mark.ink)


def _label(name: str, x: float, index: int) -> str:
    label = svg.text(svg.shortened(name), x, _middle(index))
    return label if svg.shortened(name) == name else element("g", svg.tooltip(name), label)


def _stroke(mark: Mark, weight: float) -> dict[str, str | float]:
    return {"stroke": mark.ink, "stroke_width": weight, "stroke_dasharray": 3 * weight if mark.dashed else "none"}


def _outline(block: MatrixBlock, **look: str | float) -> str:
    rows, columns, _ = block
    return element(
        "rect",
        x=_CELL * columns.start,
        y=_CELL * rows.start,
        width=_CELL * len(columns),
        height=_CELL * len(rows),
        **look,
    )
