"""Files as people save them, files past the limits, and files that hold anything at all."""

import codecs
import copy
import datetime
import math
import time
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import decomp
from decomp import Model, ModelError
from decomp.model.files.document import document_of, within
from decomp.model.files.reader import ModelFile
from decomp.systems.system import System
from tests.decomp.model.files.samples import TWO_TANKS, contents, edited
from tests.decomp.model.files.test_reader import CASCADE

ACCENTED = "# Füllstand\n" + edited("m^3/s", "m³/s")
SAVED = {
    "BOM": ACCENTED.encode("utf-8-sig"),
    "CRLF": ACCENTED.replace("\n", "\r\n").encode(),
    "CR": ACCENTED.replace("\n", "\r").encode(),
    "Notepad's Unicode": codecs.BOM_UTF16_LE + ACCENTED.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16 without a mark": ACCENTED.encode("utf-16-be"),
    "UTF-32": ACCENTED.encode("utf-32"),
    "dashes for minus signs": ACCENTED.replace(" - ", " \N{EN DASH} ").encode(),
    "Ctrl-Z": ACCENTED.encode() + b"\x1a",
    "a code page in a comment": "# Füllstand\n".encode("cp1252") + ACCENTED.encode(),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_the_way_of_saving_changes_nothing(data, read):
    assert contents(read(data)) == contents(read(ACCENTED))


@pytest.mark.parametrize(
    ("content", "place", "remedy"),
    [
        (ACCENTED.encode("cp1252"), "line 5", "Save it as UTF-8"),
        (ACCENTED.encode("utf-16")[:-1], "cut short", "Save it as UTF-8"),
        (edited('"h_1 > 3.5"', "\u201ch_1 > 3.5\u201d"), "line 30", "curly quotes"),
        (edited("C_1 = 12.0", "C_1 =\u00a012.0"), "line 7", "no-break space"),
        (edited("12.0", "\u221212.0"), "line 7", "typeset minus"),
        (edited("12.0", "12,0"), "line 7", "Decimals take a point"),
        (edited('"h_1 > 3.5"', "h_1 > 3.5"), "line 30", "go in quotes"),
        (edited("C_2 = 6.0", "C_1 = 6.0"), "line 8", "given twice"),
        (edited("C_2 = 6.0", "τ = 6.0"), "line 8", "goes in quotes"),
        (f"```toml\n{TWO_TANKS}```", "line 1", "Remove the ```"),
        ("", "no equations", "[equations]"),
    ],
    ids=lambda value: value[-16:] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_says_where_and_why(content, place, remedy, refusal):
    message = refusal(content)
    assert place in message and remedy in message


def nested_copies(levels, count):
    inner = (f'components.c{n}.copies = [{{ of = "c{n + 1}", count = {count} }}]' for n in range(levels))
    return "\n".join(['copies = [{ of = "c0", count = 1 }]', *inner, f'components.c{levels}.equations.e = "x = 1"'])


PAST_THE_LIMITS = {
    "bytes": "#" * 5_000_001,
    "brackets": "name = " + "[" * 100_000,
    "dotted key": "a." * 100_000 + "a = 1",
    "dotted header": "[" + "a." * 2000 + "a]",
    "digits": "max_step = " + "9" * 10_000,
    "hexadecimal digits": "max_step = 0x" + "f" * 10_000,
    "power": 'equations.e = "x = 9**9**9"',
    "copies": nested_copies(1, 10**12),
    "copies of copies": nested_copies(3, 500),
    "levels": nested_copies(30, 1),
    "points": f"tables.t = {{ x = {list(range(1001))}, y = {list(range(1001))} }}",
}


@pytest.mark.parametrize("text", PAST_THE_LIMITS.values(), ids=PAST_THE_LIMITS)
def test_past_a_limit_is_refused_at_once(text, refusal):
    start = time.process_time()
    message = refusal(text)
    assert time.process_time() - start < 2
    assert any(words in message for words in ("the limit", "from 1 to", "from 2 to", "too deeply", "too long"))


def test_a_long_chain_of_files_is_refused(file):
    paths = [file(f'extends = "{n + 1}.toml"', f"{n}.toml") for n in range(25)]
    with pytest.raises(ModelError, match="limit of 20 files"):
        decomp.load(paths[0])


def assert_model_or_error(document):
    path = Path("any.toml")
    try:
        with within(path):
            file = ModelFile(path, document())
        assert isinstance(System(lambda: file.model(), file=path).model({}), Model)
    except ModelError as error:
        assert str(error).startswith("any.toml")


@st.composite
def damaged_text(draw):
    text = draw(st.sampled_from([TWO_TANKS, CASCADE]))
    start = draw(st.integers(0, len(text)))
    inserted = draw(st.text(max_size=3) | st.text("\"'[]{}=,.\n#-_1e()^", max_size=3))
    return (text[:start] + inserted + text[start + draw(st.integers(0, 8)) :]).encode()


@settings(max_examples=300)
@given(damaged_text() | st.binary(max_size=30))
def test_any_bytes_give_a_model_or_a_model_error(data):
    assert_model_or_error(lambda: document_of(data))


KEYS = st.sampled_from(
    """name max_step format inputs parameters states sensors equations faults events planned guesses tables copies
    components value initial unit noise spread bounds modes typical measures model_error range replaces shares
    of count labels connect set x y h k h_1 k_1 q_in tank time""".split()  # noqa: SIM905
)
SCALARS = [True, False, 0, -1, 2, 2**70, 0.5, math.inf, -math.inf, math.nan, datetime.date(2020, 1, 1), "", "+", "a b"]
SCALARS += ["h", "h_1", "tank", "{n}", "time", "der(h)", "1 / 0", "1 < 2", "h_1 == 1", "h_1 = 1", "valve(1)", "bias"]
ANYTHING = st.recursive(
    st.sampled_from(SCALARS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)
DOCUMENTS = [tomllib.loads(text) for text in (TWO_TANKS, CASCADE)]


def tables_in(value):
    if isinstance(value, dict):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from tables_in(item)


@settings(max_examples=400)
@given(st.sampled_from([0, 1]), st.data())
def test_any_value_under_any_key_gives_a_model_or_a_model_error(which, data):
    document = copy.deepcopy(DOCUMENTS[which])
    tables = list(tables_in(document))
    table = tables[data.draw(st.integers(0, len(tables) - 1))]
    table[data.draw(KEYS | st.sampled_from(list(table) or [""]))] = data.draw(ANYTHING)
    assert_model_or_error(lambda: document)
