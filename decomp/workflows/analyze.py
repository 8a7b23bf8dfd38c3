"""`analyze`: what a system's structure allows. Each analysis is worked out when it is first asked for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from decomp.errors import DecompError, listing
from decomp.model.displayed import Displayed
from decomp.model.files.reader import is_model_file
from decomp.model.model import Model
from decomp.simulation.operating_points import signatures_of
from decomp.structure.analysis.file import read_structure, write_structure
from decomp.structure.analysis.incidence import lumped_incidence
from decomp.structure.analysis.isolability import Isolability, isolability
from decomp.structure.analysis.losses import sensor_losses
from decomp.structure.analysis.mso import covering_mso_sets, mso_sets, search
from decomp.structure.analysis.parts import Part, Parts, dulmage_mendelsohn
from decomp.structure.analysis.placement import Placement, place_sensors
from decomp.structure.analysis.selection import select_tests
from decomp.structure.analysis.signs import signed_isolability
from decomp.structure.analysis.structure import Structure, structure_of
from decomp.structure.analysis.supports import Support, minimal_supports, search_supports, support_of
from decomp.structure.residuals import Reach, disturbance_reach
from decomp.systems.system import System, find

ANALYSIS_FORMAT = 1
LIMIT = 10_000
_STEPS_FOR_EACH = 10  # searches take two or three steps for each find; this stops those that meet only dead ends

Found = TypeVar("Found")


class _Capped(NamedTuple, Generic[Found]):
    found: list[Found]
    total: int | None


@dataclass(frozen=True)
class Analysis(Displayed):
    """The structural analysis of a system, which `analyze` returns. Each part is computed when it is first asked for.

    An MSO set is a minimal structurally overdetermined set of equations, from which one residual can be made.

    Attributes:
        structure: The structural model.
        model: The model that it came from, or `None` if only the structure is known.
        limit: How many MSO sets and test supports are counted at most. By default, 10,000.

    Examples:
        >>> import decomp
        >>> structure = decomp.Structure(
        ...     {"law": ["x"], "gauge": ["x"], "outlet": ["x", "q"]}, faults={"leak": ["law"], "clog": ["outlet"]}
        ... )
        >>> analysis = decomp.analyze(structure)
        >>> [sorted(each) for each in analysis.mso_sets()], analysis.isolability.undetectable
        ([['gauge', 'law']], ('clog',))
        >>> next(analysis.place_sensors()).sensors
        ('q',)
    """

    structure: Structure = field(repr=False)
    model: Model | None = field(default=None, repr=False)
    limit: int = LIMIT

    def __post_init__(self) -> None:
        if type(self.limit) is not int or self.limit < 1:
            raise DecompError(f"The limit must be a whole number from 1 up, not {self.limit!r}.")

    @cached_property
    def parts(self) -> Parts:
        """The Dulmage-Mendelsohn decomposition: the `under`, `just` and `over` determined parts."""
        return dulmage_mendelsohn(self.structure)

    @property
    def redundancy(self) -> int:
        """The structural redundancy: how many more equations than unknowns the overdetermined part has."""
        return self.parts.redundancy

    @cached_property
    def isolability(self) -> Isolability:
        """The `undetectable` faults and the pairs that are `not_isolable`, by structure: the best that tests can do."""
        return isolability(self.structure)

    @property
    def signed_isolability(self) -> Isolability | None:
        """The same, by the signs and orderings of the minimal residuals. `None` without a model to simulate."""
        return self._signed[0]

    @cached_property
    def disturbances(self) -> dict[str, Reach]:
        """For each disturbance, the minimal residuals that it `reaches` and those that are `decoupled` from it."""
        return disturbance_reach(self.model) if self.model and self.model.disturbances else {}

    @property
    def mso_count(self) -> int | None:
        """The number of MSO sets, or `None` if the search stopped at the `limit`."""
        return self._mso_sets.total

    @property
    def support_count(self) -> int | None:
        """The number of minimal test equation supports, or `None` if the search stopped at the `limit`."""
        return self._supports.total

    @property
    def warnings(self) -> list[str]:
        """What could not be worked out, and why."""
        counts = {"MSO sets": self.mso_count, "minimal test equation supports": self.support_count}
        capped = [
            f"The {what} were not all counted: the search stopped at its limit of {self.limit:,}. --limit raises that."
            for what, count in counts.items()
            if count is None
        ]
        return capped + self._signed[1]

    def mso_sets(self, *, capped: bool = False) -> Iterator[frozenset[str]]:
        """The MSO sets, lazily, each as names of equations: all, or with `capped` those found within the limit."""
        if capped:
            return map(lumped_incidence(self.structure).names, self._mso_sets.found)
        return mso_sets(self.structure)

    def supports(self, *, capped: bool = False) -> Iterator[Support]:
        """The minimal test equation supports, lazily: all, or with `capped` those found within the limit."""
        if capped:
            return (support_of(self.structure, faults) for faults in self._supports.found)
        return minimal_supports(self.structure)

    def select_tests(self) -> list[Support]:
        """Few and small MSO sets, with the faults that each reacts to, which keep all structural isolability."""
        lumped = lumped_incidence(self.structure)
        tests = select_tests(self.structure, chain(covering_mso_sets(self.structure), self.mso_sets(capped=True)))
        return [Support(lumped.faults_in(lumped.holding(test)), test) for test in tests]

    def sensor_losses(self) -> dict[str, Isolability]:
        """For each sensor, what becomes undetectable or not isolable without it."""
        return sensor_losses(self.structure)

    def place_sensors(
        self,
        candidates: Mapping[str, float] | Iterable[str] | None = None,
        wanted: Iterable[tuple[str, str]] | None = None,
    ) -> Iterator[Placement]:
        """Find the minimal sets of sensors to add.

        Args:
            candidates: The unknowns that could be measured, with their costs or at 1 each. By default, all but
                derivatives.
            wanted: Pairs of faults, of which the first is to be isolated from the second. By default, all that the
                candidates can achieve.

        Returns:
            Each set's `sensors` and `cost`, lazily, the cheapest first.
        """
        return place_sensors(self.structure, candidates, wanted)

    def save_structure(self, path: str | os.PathLike[str]) -> None:
        """Write the structure as a file that `analyze` can read."""
        write_structure(self.structure, Path(path))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: the counts, the isolability, the parts and the warnings."""

        def listed(part: Part) -> dict[str, list[str]]:
            return {"equations": list(part.equations), "variables": list(part.variables)}

        under, just, over = self.parts
        return {
            "format": ANALYSIS_FORMAT,
            "system": self.structure.name,
            "redundancy": self.redundancy,
            "mso_count": self.mso_count,
            "support_count": self.support_count,
            "faults": list(self.structure.faults),
            **self.isolability.to_dict(),
            "signed": self.signed_isolability and self.signed_isolability.to_dict(),
            "disturbances": {name: reach._asdict() for name, reach in self.disturbances.items()},
            "parts": {"under": listed(under), "just": list(map(listed, just)), "over": listed(over)},
            "warnings": self.warnings,
        }

    @cached_property
    def _signed(self) -> tuple[Isolability | None, list[str]]:
        try:
            return None if self.model is None else signed_isolability(self.model, signatures_of(self.model)), []
        except DecompError as error:
            return None, [f"The signs of the faults could not be worked out. {error}"]

    @cached_property
    def _mso_sets(self) -> _Capped[int]:
        return _capped(search(lumped_incidence(self.structure).rows), self.limit)

    @cached_property
    def _supports(self) -> _Capped[frozenset[str]]:
        return _capped(search_supports(self.structure), self.limit)


def _capped(steps: Iterable[Found], limit: int) -> _Capped[Found]:
    found: list[Found] = []
    for number, step in enumerate(steps):
        if (step and len(found) == limit) or number == limit * _STEPS_FOR_EACH:
            return _Capped(found, None)
        if step:
            found.append(step)
    return _Capped(found, len(found))


def analyze(
    system: Model | Structure | str | os.PathLike[str], *, settings: Mapping[str, Any] | None = None, limit: int = LIMIT
) -> Analysis:
    """Analyse a system's structure: which faults can be detected and isolated, by which tests, with which sensors.

    Unlike `load`, this accepts faults that no sensor can see.

    Args:
        system: A `Model`, a `Structure`, anything that `load` takes, or the path of a structure file.
        settings: The system's options and parameter values, by name, as `load` takes them. A structure has none.
        limit: How many minimal structurally overdetermined (MSO) sets and test supports to count at most. By default,
            10,000.

    Returns:
        The analysis.

    Examples:
        >>> import decomp
        >>> analysis = decomp.analyze("tanks", settings={"count": 2})
        >>> analysis.redundancy, analysis.mso_count, analysis.isolability.undetectable
        (2, 5, ())
    """
    if not isinstance(system, Model | Structure | str | os.PathLike):
        raise DecompError(f"Give a Model, a Structure, a system's name or a path, not {system!r:.60}.")
    if isinstance(system, str | os.PathLike) and is_model_file(os.fspath(system)):
        system = read_structure(Path(system)) or system
    if isinstance(system, Structure):
        if settings:
            raise DecompError(f"A structure has no options or parameters. Leave out {listing(settings)}.")
        return Analysis(system, None, limit)
    given = system
    found = System(lambda: given) if isinstance(given, Model) else find(given)
    model = found.model(settings or {})
    return Analysis(structure_of(model), model, limit)
