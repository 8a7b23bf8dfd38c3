"""Units as headers spell them, and how to convert between them."""

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple


class Unit(NamedTuple):
    """A value in it is `scale * value + offset` in the plain unit of its `kind`."""

    kind: str
    scale: float = 1.0
    offset: float = 0.0


# Headers ignore case, so a leading m is always milli.
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "k": 1e3, "kilo": 1e3}
_PREFIXED = {
    "s": "s sec secs second seconds",
    "A": "a amp amps ampere amperes",
    "V": "v volt volts vdc",
    "W": "w watt watts",
    "Ah": "ah a.h ahr",
    "Wh": "wh w.h whr",
    "ohm": "ohm ohms ω",
}
_OTHERS = {
    Unit("s", 1e-9): "ns nanosecond nanoseconds",
    Unit("s", 1e-3): "millis",
    Unit("s", 60.0): "min mins minute minutes",
    Unit("s", 3600.0): "h hr hrs hour hours",
    Unit("s", 86400.0): "d day days",
    Unit("degC"): "c degc celsius centigrade",
    Unit("degC", 5 / 9, -160 / 9): "f degf fahrenheit",
    Unit("degC", 1.0, -273.15): "k degk kelvin",
    Unit("%"): "% percent",
}
_UNITS = {
    prefix + spelling: Unit(kind, scale)
    for kind, spellings in _PREFIXED.items()
    for spelling in spellings.split()
    for prefix, scale in _PREFIXES.items()
} | {spelling: unit for unit, spellings in _OTHERS.items() for spelling in spellings.split()}
# A degree sign seldom survives a change of code page.
_DEGREES = re.compile(r"^(?:[^\x00-\x7f]{1,3}|[o?]|deg(?:rees?)?[ ._]?)\s?(?=[cfk]$|celsius|fahrenheit)")
_PRODUCT = re.compile(r"(?:1|[^\W\d]{1,20}(?:\^-?\d)?)(?:[ */][^\W\d]{1,20}(?:\^-?\d)?){0,4}")


def common_unit(text: str) -> Unit | None:
    """Times, electrical units and temperatures, however they are abbreviated."""
    return _UNITS.get(_DEGREES.sub("deg", unicodedata.normalize("NFKC", text).casefold().strip()).replace(" ", ""))


def conversion(stated: str, wanted: str) -> tuple[float, float] | None:
    """The scale and the offset from one unit to another; None if either is unknown, or they differ in kind."""
    if stated == wanted:
        return 1.0, 0.0
    old, new = common_unit(stated), common_unit(wanted)
    if old and new and not wanted.startswith("M"):
        return (old.scale / new.scale, (old.offset - new.offset) / new.scale) if old.kind == new.kind else None
    return _by_pint(stated, wanted)


def _by_pint(*units: str) -> tuple[float, float] | None:
    stated, wanted = (re.sub(r"(?<=[a-z])(\d)", r"^\1", unicodedata.normalize("NFKC", unit)) for unit in units)
    if not (_PRODUCT.fullmatch(stated) and _PRODUCT.fullmatch(wanted)):  # Pint would work out any arithmetic
        return None
    try:
        zero, one = (_registry().Quantity(value, stated).to(wanted).magnitude for value in (0.0, 1.0))
    except Exception:  # Pint raises many kinds for text that is no unit
        return None
    return one - zero, zero


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
