"""The contract tests of isolators and strategies."""

from decomp.diagnosis.isolation import AnyIsolator
from decomp.engines.engine import Engine
from decomp.monitoring.run_settings import chosen
from decomp.structure.strategies.strategy import Strategy
from decomp.workflows.contracts.rig import check_diagnosis, unchanged


def check_isolator(isolator: AnyIsolator | str, *, engine: Engine | None = None) -> None:
    """Test that an isolator keeps its contract, on a simulated system with three declared faults.

    It must name a large bias first and no fault in a healthy log, with the same records on a second run, as a worker's
    copy, and through restarts from a state folder.

    Args:
        isolator: The object, or its name.
        engine: Such as `RayActors()`, to run on that as well.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp
        >>> decomp.check_isolator(decomp.Qualitative(timeout=30))
    """
    with unchanged(own := chosen("isolator", isolator)):
        check_diagnosis("isolator", own, engine)


def check_strategy(strategy: Strategy | str, *, engine: Engine | None = None) -> None:
    """Test that a strategy keeps its contract, on a simulated system with two sensors.

    Its groups must be valid and see every fault. A large bias must be named, with the same records on a second run,
    as a worker's copy, and through restarts from a state folder.

    Args:
        strategy: The function, or its name.
        engine: Such as `RayActors()`, to run on that as well.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp
        >>> decomp.check_strategy("global")
    """
    check_diagnosis("strategy", strategy, engine)
