"""Text whose table is wrapped or interleaved, rewritten as a plain one. Each row stays on its line."""

import csv
import io
import re
from collections.abc import Callable, Sequence

from decomp.logs.spellings import is_value
from decomp.logs.units import common_unit

Lines = list[str]
START_LINES = 500


def rewriting(start: Lines) -> tuple[Callable[[Lines], Lines], str] | None:
    """For a text that starts with these lines: the function that rewrites it, and what to tell the user."""
    filled = [line for line in start[:-1] if line.strip()]
    if len(filled) > 2 and all(map(_is_wrapped, filled[-3:])):
        return _unwrapped, "Each line is in quotes, which were taken off."
    if _layers(filled) > 1:
        return _innermost, "The rows come in layers, and only the innermost were read."
    if len(filled) > 2 and _has_groups(filled):
        return _with_one_header, "The first two lines were joined into one header."
    return None


def _is_wrapped(line: str) -> bool:
    inside = re.fullmatch(r'"((?:[^"]|"")*)"[;,]*\s*', line)
    return inside is not None and not is_value(inside[1]) and re.search("[,;\t]", inside[1]) is not None


def _unwrapped(lines: Lines) -> Lines:
    return [line.rstrip(";, ")[1:-1].replace('""', '"') if _is_wrapped(line) else line for line in lines]


def _depth(line: str) -> int:
    return len(line) - len(line.lstrip(","))


def _layers(lines: Sequence[str]) -> int:
    """The number of header lines at the top, each of which starts one field further in."""
    count = 0
    while count < len(lines) and _depth(lines[count]) == count and _are_words(lines[count].split(",")):
        count += 1
    return count if lines[count:] and _depth(lines[-1]) == count - 1 and _depth(lines[count]) == 0 else 0


def _innermost(lines: Lines) -> Lines:
    depth = _layers([line for line in lines[: START_LINES - 1] if line.strip()]) - 1
    return [line[depth:] if _depth(line) == depth else "" for line in lines]


def _has_groups(lines: Sequence[str]) -> bool:
    """Whether the first line names a device over several columns, and the second each one's quantity."""
    groups, names, last = (_fields(line) for line in (*lines[:2], lines[-1]))
    repeated = len(set(filter(None, groups))) < sum(map(bool, groups))
    distinct = len(set(zip(groups, names, strict=False))) == len(groups) == len(names) == len(last)
    return repeated and distinct and _are_words(groups) and _are_words(names) and not any(map(common_unit, names))


def _with_one_header(lines: Lines) -> Lines:
    first, second = [at for at, line in enumerate(lines[:START_LINES]) if line.strip()][:2]
    header = io.StringIO()
    pairs = zip(_fields(lines[first]), _fields(lines[second]), strict=True)
    csv.writer(header, lineterminator="").writerow(" ".join(pair).strip() for pair in pairs)
    return [*[""] * second, header.getvalue(), *lines[second + 1 :]]


def _fields(line: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]]))


def _are_words(fields: Sequence[str]) -> bool:
    return sum(map(bool, fields)) > 1 and not any(map(is_value, fields))
