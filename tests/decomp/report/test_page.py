import html
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from decomp.comparison.scores import Comparison, StrategyScore
from decomp.comparison.trial import Faulty, Healthy
from decomp.report.comparison import comparison_page

SEALED = Path(__file__).parents[2] / "sealed"
NAMES = ["</script><b>x</b>", "<a href='y'>%{x}</a>", "2024"]


@pytest.fixture(scope="module")
def page():
    healthy = [Healthy(n == 0, [], None, 1e-4 * (1 + n)) for n in range(6)]
    faulty = [
        Faulty("a", 1.0, 9.0, "isolated", ["a"], 1.0, 2.0, 0.1, 0.01),
        Faulty("b", 1.0, 9.0, "misnamed", ["c"], 1.0, None, None, 0.01),
    ]
    scores = [StrategyScore(name, None, [0, 2, 2], 3, healthy, faulty) for name in NAMES]
    return comparison_page(Comparison("<i>rig</i>", 0, 2, 6, [*scores, StrategyScore("odd", "It has <no> parts.")]))


def test_names_stay_text_in_the_file(page):
    text = page.html()
    assert not any(markup in text for markup in ("<b>x</b>", "<i>rig</i>", "<no>", "<a href='y'>"))
    assert "odd was not run. It has &lt;no&gt; parts." in text
    assert "simulated" in text


def test_a_browser_draws_every_plot_with_no_request_or_error(page, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on the PATH")
    page.save(tmp_path / "page.html")
    flags = ["--headless", "--no-sandbox", "--enable-logging=stderr", f"--user-data-dir={tmp_path}", "--dump-dom"]
    command = ["sh", SEALED, chromium, *flags, (tmp_path / "page.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    # The page's own policy forbids all requests, and the browser logs each one that it stops.
    assert "default-src 'none'" in done.stdout
    assert not [line for line in done.stderr.splitlines() if "CONSOLE" in line and "source: chrome" not in line]
    body = done.stdout.partition("<main>")[2].partition("</main>")[0]
    assert body.count('class="cartesianlayer"') == sum(len(section.plots) for section in page.sections)
    labels = {html.unescape(label) for label in re.findall(r"<text [^>]*>([^<]*)</text>", body)}
    assert labels >= set(NAMES)
