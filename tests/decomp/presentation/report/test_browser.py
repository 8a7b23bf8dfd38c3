"""The pages that the commands write, as a browser shows them."""

import base64
import re
import shutil
from pathlib import Path

import pytest

import decomp
from decomp.logs import write_log
from decomp.workflows.compare.scores import Comparison, StrategyScore
from decomp.workflows.compare.trial import Faulty, Healthy
from tests.decomp.presentation.report.browser import Browser
from tests.decomp.presentation.report.rig import CLOG, NAME, RIG, UNIT, simulated

PHONE = 390
COLUMN = "--column level=<script>"
RANGE = "node._fullLayout.xaxis.range"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not on the PATH")
    opened = Browser(program, tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


@pytest.fixture
def show(browser, cli):
    decomp.save(RIG, "rig.toml")
    for name, faults in {"<u>clogged.csv": [CLOG], "healthy.csv": []}.items():
        log = simulated(*faults)
        write_log(name, {"time": log["time"], "q_in": log["q_in"], "<script>": log["level"]})

    def run(line, width):
        outcome = cli(f"{line} {COLUMN} --report page.html")
        assert outcome.code == 0, outcome.err
        return checked(browser, Path("page.html").absolute(), width)

    return run


def checked(browser, path, width):
    """Its text, and that in its plots and drawings."""
    browser.open(path, width)
    assert browser.complaints == []
    assert browser.requests == [path.as_uri()]
    drawn = browser.each(".plot", "node.querySelectorAll('.js-line, .point, .hm image').length")
    assert drawn
    assert all(drawn)
    assert browser.each("body :is(a, b, i, u)", "node.outerHTML") == []
    assert browser.each("body script", "1") == [1] * 3
    assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return browser.evaluate("document.body.innerText"), set(browser.each("svg text", "node.textContent"))


def test_the_page_of_a_run_zooms_as_one_and_prints(show, browser):
    text, labels = show("run rig.toml <u>clogged.csv", 1200)
    assert text.startswith(f"{NAME}: <u>clogged.csv")
    assert "From the column '<script>'." in text
    assert {UNIT, f"{NAME}: submodel for level*"} <= labels

    whole, heights = browser.each(".wide .plot", RANGE), browser.each(".wide .plot", "node._fullLayout.yaxis.range")
    close_ups = browser.each("figure:not(.wide) .plot", RANGE)
    assert len(whole) == 4
    box = browser.each(".wide .nsewdrag", "node.getBoundingClientRect().toJSON()")[0]
    browser.drag(box["x"] + box["width"] / 8, box["x"] + box["width"] / 4, box["y"] + box["height"] / 2)
    assert browser.each(".wide .plot", RANGE) == [pytest.approx([48, 99], abs=2)] * 4
    assert browser.each("figure:not(.wide) .plot", RANGE) == close_ups
    low, high = browser.each(".wide .plot", "node._fullLayout.yaxis.range")[1]
    assert 0.9 < low < 1 < high < 1.1 < heights[1][1]

    browser.press("Around k")
    ((start, end),) = set(map(tuple, browser.each(".wide .plot", RANGE)))
    assert 100 < start < 200 < end < 350
    browser.press("Whole log")
    assert browser.each(".wide .plot", RANGE) == whole

    widths = browser.each(".plot", "node._fullLayout.width")
    browser.evaluate("addEventListener('beforeprint', () => (printed = places.map((each) => each._fullLayout.width)))")
    sheets = base64.b64decode(browser.call("Page.printToPDF")["data"])
    assert 1 < len(re.findall(rb"/Type /Page\b", sheets)) < 8
    assert set(browser.evaluate("printed")) == {350, 700}
    assert browser.each(".plot", "node._fullLayout.width") == widths
    assert browser.complaints == []


def test_the_page_of_a_fit(show):
    text, labels = show("fit rig.toml healthy.csv -o fitted.toml", PHONE)
    assert "1 parameter fitted to 1 log" in text
    assert {"measured", "simulated", UNIT} <= labels


def test_the_page_of_a_fleet(show):
    Path("<b>.csv").write_text("time,<script>\n0,1\n")
    text, labels = show("fleet rig.toml healthy.csv <u>clogged.csv <b>.csv", PHONE)
    assert "1 of 2 vehicles needs attention: <u>clogged.csv. Fault: k = " in text
    assert "'<script>'" in text.partition("Unreadable logs")[2]
    assert "<u>clogged.csv" in labels


def test_the_page_of_a_comparison(browser, tmp_path):
    names = ["</script><b>x</b>", UNIT, "2024"]
    healthy = [Healthy(n == 0, [], 0.1, 1e-4 * (1 + n)) for n in range(6)]
    faulty = [
        Faulty("a", 1.0, 9.0, "isolated", ["a"], 1.0, 2.0, 0.1, 0.01),
        Faulty("b", 1.0, 9.0, "misnamed", ["c"], 1.0, None, None, 0.01),
    ]
    scores = [StrategyScore(name, None, [0, 2, 2], 3, healthy, faulty) for name in names]
    comparison = Comparison(NAME, 0, 2, 6, [*scores, StrategyScore("odd", "It has <no> parts.")])
    decomp.save_report(comparison, tmp_path / "page.html")
    text, labels = checked(browser, tmp_path / "page.html", PHONE)
    assert "odd was not run. It has <no> parts." in text
    assert "simulated" in text
    assert labels >= set(names)
