"""A run's verdict in a terminal: what is believed at the end, what came and went, and what is in doubt."""

from collections.abc import Iterator

from rich.table import Table

from decomp.cli.terminal import table
from decomp.errors import listing
from decomp.logs.clock import clock
from decomp.monitoring.messages import episode_verdict, fault_chance, fault_size
from decomp.presentation.wording import episode_counts, fault_verdict, past_episodes
from decomp.records import Finding, Notice, Result

_MOST_FAULTS, _MOST_EPISODES = 12, 8
_DOUBT = "bold yellow"


def verdict_lines(result: Result) -> Iterator[tuple[str, str | None]]:
    """Each with its style."""
    misfit, past = standing_misfit(result), past_episodes(result.episodes)
    if result.status == "unexplained" and not misfit:
        yield "Unexplained: the readings deviate from the model, and no declared fault is believed to be why.", _DOUBT
    for fault in result.faults[:_MOST_FAULTS]:
        yield fault_verdict(fault), "bold red" if fault.isolated is not None else _DOUBT
        yield f"  began at {clock(fault.onset)}, detected at {clock(fault.detected)}, {_isolation(fault)}", None
    if len(result.faults) > _MOST_FAULTS:
        yield f"{len(result.faults)} faults and candidates in all; --json lists them.", _DOUBT
    if misfit:
        yield misfit.message, _DOUBT
    if result.silent:
        yield f"Unmonitored: there are no readings of {listing(result.silent)}, so a fault may go unseen.", _DOUBT
    if len(past) == 1:
        yield episode_verdict(past[0]), _DOUBT
    elif past:
        yield f"Faults came and went: {episode_counts(past)}", _DOUBT
    if result.status != "healthy":
        return
    if result.episodes or result.faults:
        yield "No fault is believed at the end.", None
    elif result.alarms:
        yield "No fault is believed, but there were alarms.", _DOUBT
    else:
        yield "No fault found.", "bold green"


def standing_misfit(result: Result) -> Notice | None:
    """The first warning that the model does not fit, unless it has come to fit since."""
    misfits = (warning for warning in result.warnings if warning.kind == "misfit")
    return next(misfits, None) if result.status in ("fault", "unexplained") else None


def episode_table(result: Result) -> Table | None:
    """The first and the last few, if the verdict has not told them all."""
    if len(past_episodes(episodes := result.episodes)) < 2:
        return None
    rows = [
        [
            clock(each.onset),
            "it lasts" if each.ended is None else clock(each.ended),
            fault_size(each),
            "isolated" if each.isolated is not None else fault_chance(each),
        ]
        for each in episodes
    ]
    if len(rows) > _MOST_EPISODES + 1:
        rows[_MOST_EPISODES // 2 : -_MOST_EPISODES // 2] = [["", "", f"{len(rows)} in all; --json lists them", ""]]
    listed = table("Episodes", "from", "to", "fault", "how sure")
    for row in rows:
        listed.add_row(*row)
    return listed


def _isolation(fault: Finding) -> str:
    if fault.isolated is None:
        return f"cannot be told from {listing(fault.rivals) or 'no fault'}"
    return f"isolated at {clock(fault.isolated)}"
