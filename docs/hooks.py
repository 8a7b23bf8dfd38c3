"""MkDocs hooks that turn the repository's pages into a site which also works from disk, with no network."""

import json
import posixpath
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from mkdocs.structure.files import File

import decomp
import rover_eps

ROOT = Path(__file__).parents[1]
OUTSIDE_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
PACKAGE_OF = {name: package.__name__ for package in (decomp, rover_eps) for name in package.__all__}
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?!\w+:)(?P<target>[^)#\s]+)", re.DOTALL)
# A browser refuses to start a worker from a file:// address, but starts one from the same code held in memory.
WORKER_FROM_MEMORY = """if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([%s]));
  window.Worker = class extends Worker { constructor() { super(source); } };
}
"""


@cache
def topics():
    """The public names by the heading of reference.md whose table lists them. None is left out."""
    left, found = dict(PACKAGE_OF), {}
    for section in (ROOT / "docs/reference.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        first_column = " ".join(re.findall(r"(?m)^\|([^|]*)", section))
        found[section.partition("\n")[0]] = [n for n in re.findall(r"`(\w+)`", first_column) if left.pop(n, None)]
    return {title: names for title, names in (found | {"Other names": list(left)}).items() if names}


def page_of(topic):
    return f"reference/{re.sub(r'[^a-z]+', '-', topic.lower())}.md"


def identifier(name):
    """A function that has its module's name, as `rover_eps.rover` does, is found inside that module."""
    public = f"{PACKAGE_OF[name]}.{name}"
    return f"{public}.{name}" if name.islower() and find_spec(public) else public


def on_config(config):
    topics.cache_clear()
    reference = next(entry["Reference"] for entry in config.nav if "Reference" in entry)
    reference += [{topic: page_of(topic)} for topic in topics()]


def on_files(files, config):
    """Add the pages and the examples that lie outside docs/, and a page of docstrings for each topic."""
    for source, page in OUTSIDE_PAGES.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    for path in sorted(ROOT.glob("examples/*.*")):
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))
    for topic, names in topics().items():
        blocks = (
            f"::: {identifier(name)}\n    options:\n      heading: {PACKAGE_OF[name]}.{name}\n      toc_label: {name}"
            for name in names
        )
        files.append(File.generated(config, page_of(topic), content="\n\n".join([f"# {topic}", *blocks])))


def on_page_markdown(markdown, page, **_):
    """Links are written for the repository's layout. Point them at the same files in the site."""
    folder = "" if page.file.src_uri in OUTSIDE_PAGES.values() else "docs"

    def moved(match):
        if not match["target"]:
            return match[0]
        path = posixpath.normpath(posixpath.join(folder, match["target"]))
        return "](" + OUTSIDE_PAGES.get(path, path.removeprefix("docs/"))

    return CODE_OR_LINK.sub(moved, markdown)


def on_page_content(html, page, files, **_):
    """Link public names to their docstrings: all in the index, and elsewhere the classes, as `load` has other uses."""
    pages = {name: files.get_file_from_path(page_of(topic)) for topic, names in topics().items() for name in names}

    def linked(match):
        name = match["name"]
        if name not in pages or (name.islower() and page.file.src_uri != "reference.md"):
            return match[0]
        return f'<a href="{pages[name].url_relative_to(page.file)}#{identifier(name)}">{match[0]}</a>'

    return re.sub(r"(?s)<(a|autoref|h\d)\b.*?</\1>|<code>(?P<name>\w+)</code>", linked, html)


def on_post_build(config):
    """Let the search work from file://, where the theme loads its index as a script."""
    site = Path(config.site_dir)
    index = (site / "search/search_index.json").read_text(encoding="utf-8")
    (site / "search/search_index.js").write_text(f"var __index = {index}", encoding="utf-8")
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    script = WORKER_FROM_MEMORY % json.dumps(worker.read_text(encoding="utf-8"))
    (site / "search/from_disk.js").write_text(script, encoding="utf-8")
