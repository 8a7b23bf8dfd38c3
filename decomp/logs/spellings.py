"""How numbers, clock times and dates are written. Python and Polars read these patterns alike."""

import re

GAPS = ("", "-", "--", "---", "nan", "nat", "na", "n/a", "<na>", "null", "none", "unknown", "unavailable")
GAPS_IN_SHEETS = ("#n/a", "#div/0!", "#value!", "#num!", "#ref!")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ZONES = {
    "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10,
    "aedt": 11, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip

NUMBER = "[-+\N{MINUS SIGN}]?(?:[0-9]+(?:[.,' \xa0\u202f][0-9]{3})*(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
_MONTH = f"(?:{'|'.join(MONTHS)})[a-z]*"
_TIME = (
    r"(?P<hour>[0-9]{1,9}):(?P<minute>[0-9]{1,2})(?::(?P<second>[0-9]{1,2}))?(?:[.,:](?P<fraction>[0-9]+))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
CLOCK = rf"(?i)^(?:(?P<day>[0-9]{{1,5}})(?:\s*d(?:ays?)?[ ,]*|[ .-]))?{_TIME}$"
DATE = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<a>[0-9]{{1,4}}|{_MONTH})(?P<mark>[-/. ]) ?(?P<b>[0-9]{{1,2}}|{_MONTH})[-/., ]+(?P<c>[0-9]{{1,4}})"
    rf"(?:[T_, ]+{_TIME}\s*(?:z|utc|gmt|(?P<named>{'|'.join(ZONES)}))?"
    r"(?:(?P<zone>[-+][0-9]{2}):?(?P<zone_minute>[0-9]{2})?)?)?$"
)
COMPACT_DATE = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d(?:\.\d+)?)Z?$"

is_number, is_clock = re.compile(NUMBER).fullmatch, re.compile(CLOCK).match
is_date = re.compile(f"{DATE}|{COMPACT_DATE}").match


def is_value(cell: str) -> bool:
    """Whether a cell holds data rather than words."""
    cell = cell.strip()
    return bool(is_number(cell) or is_clock(cell) or is_date(cell))


def is_gap(cell: str) -> bool:
    return cell.strip().lower() in GAPS + GAPS_IN_SHEETS
