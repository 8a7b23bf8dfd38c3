"""Units as headers spell them, and how to convert between them."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple


class Unit(NamedTuple):
    """A value in it is `scale * value + offset` in the plain unit of its `kind`."""

    kind: str
    scale: float = 1.0
    offset: float = 0.0


# Headers ignore case, so a leading m is milli, except in the spellings of `_MEGA`.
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
_MEGA = re.compile(r"M(?:W|Wh|WH|V|Ω|[Oo]hms?)")
LOGARITHMIC = re.compile(r"dB\w*|Np|decibel\w*")
_PRODUCT = re.compile(r"(?:1|[^\W\d]{1,20}(?:\^-?\d)?)(?:[ */][^\W\d]{1,20}(?:\^-?\d)?){0,4}")


def common_unit(text: str) -> Unit | None:
    """Times, electrical units and temperatures, however they are abbreviated."""
    text = unicodedata.normalize("NFKC", text).strip()
    if _MEGA.fullmatch(text.replace(" ", "")):
        return _UNITS[text[1:].strip().casefold()]._replace(scale=1e6)
    return _UNITS.get(_DEGREES.sub("deg", text.casefold()).replace(" ", ""))


def conversion(stated: str, wanted: str) -> tuple[float, float] | None:
    """The scale and the offset from one unit to another; None if either is unknown, or they differ in kind."""
    if stated == wanted:
        return 1.0, 0.0
    old, new = common_unit(stated), common_unit(wanted)
    if old and new and not wanted.startswith("MA"):
        return (old.scale / new.scale, (old.offset - new.offset) / new.scale) if old.kind == new.kind else None
    return _by_pint(stated, wanted)


def _by_pint(*units: str) -> tuple[float, float] | None:
    stated, wanted = (re.sub(r"(?<=[a-z])(\d)", r"^\1", unicodedata.normalize("NFKC", unit)) for unit in units)
    if not (_PRODUCT.fullmatch(stated) and _PRODUCT.fullmatch(wanted)):  # Pint would work out any arithmetic
        return None
    registry = _registry()
    try:
        zero, one, two = (registry.Quantity(value, stated).to(wanted).magnitude for value in (0.0, 1.0, 2.0))
        old, new = (dict(registry.Quantity(1.0, each).to_root_units().unit_items()) for each in (stated, wanted))
    except Exception:  # Pint raises many kinds for text that is no unit
        return None
    if not math.isclose(two - one, one - zero, rel_tol=1e-6):  # a logarithmic unit
        return None
    # To Pint a radian is 1, so a turn would be 2 pi cycles. Hz and 1/min count turns; 1/s beside rad/s does not.
    counts_turns = "Hz" in stated + wanted or "rad" not in stated + wanted
    angles = old.get("radian", 0) - new.get("radian", 0) if counts_turns else 0
    return (one - zero) / math.tau**angles, zero


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
