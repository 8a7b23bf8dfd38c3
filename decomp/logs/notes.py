"""What was assumed or dropped while reading, in one sentence for each kind."""

from collections import Counter


class Notes:
    KEPT = ("_counts", "_first")

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str | None] = {}

    def say(self, sentence: str) -> None:
        self._first.setdefault(sentence, None)

    def count(self, template: str, count: int, place: str) -> None:
        """Add to a tally. The template may hold `{count}` and `{rows}`, and has no full stop."""
        self._counts[template] += count
        self._first.setdefault(template, place)

    def remarks(self) -> list[str]:
        """Those that are no tally."""
        return [text for text, place in self._first.items() if place is None]

    def sentences(self, rows: int = 0) -> tuple[str, ...]:
        def tally(template: str) -> str:
            return template.replace("{count}", str(self._counts[template])).replace("{rows}", str(rows))

        return tuple(f"{tally(text)} (first at {place})." if place else text for text, place in self._first.items())
