"""Finding algebraic loops, quickly where there are none."""

from collections import Counter
from collections.abc import Mapping, Sequence


def loops(needs: Mapping[str, Sequence[str]]) -> list[set[str]]:
    """The groups of two or more names that all need one another. Whatever is needed must be a key.

    Names that nothing needs are peeled off first, which in most models leaves no graph to build.
    """
    users = Counter(name for names in needs.values() for name in names)
    unused = [name for name in needs if name not in users]
    while unused:
        for name in needs[unused.pop()]:
            users[name] -= 1
            if not users[name]:
                unused.append(name)
    if not (edges := [(user, name) for user in +users for name in needs[user]]):
        return []
    import networkx as nx  # slow to import

    return [group for group in nx.strongly_connected_components(nx.DiGraph(edges)) if len(group) > 1]
