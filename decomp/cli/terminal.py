"""Tables for a person to read."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from decomp.cli.printing import discard_the_rest, harmless


class _Harmless(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(harmless(text), **options)


class _OutlivesItsReader(_Harmless):
    def on_broken_pipe(self) -> None:
        discard_the_rest(self.file)


def console(stderr: bool = False, endless: bool = False) -> Console:
    """Names come from users, so nothing that is printed is taken as markup. Endless output ends with its reader."""
    plain = (_Harmless if endless else _OutlivesItsReader)(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not plain.is_terminal:
        plain.width = 120
    return plain


def table(title: str, *headers: str) -> Table:
    made = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False)
    for header in headers:
        made.add_column(header, overflow="fold")
    return made
