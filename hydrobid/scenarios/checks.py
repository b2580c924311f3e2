"""What every scenario tree must satisfy, wherever it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import Fault, quoted

MOST_SCENARIOS = 20_000
MOST_PERIODS = 40_000
MOST_SCENARIO_PERIODS = 10_000_000
LARGEST_VALUE = 1e9

# Names the place of (series, scenario, period): a file's line, or else the labels.
Locator = Callable[[str, int, int], str]


def size_faults(scenarios: int, periods: int) -> Iterator[Fault]:
    for count, limit, what in (
        (scenarios, MOST_SCENARIOS, "scenarios"),
        (periods, MOST_PERIODS, "periods"),
        (scenarios * periods, MOST_SCENARIO_PERIODS, "scenarios times periods"),
    ):
        if count > limit:
            yield Fault("", f"it has {count} {what}, and the limit is {limit}. Use fewer.")
    if periods < 2 or scenarios < 1:
        yield Fault("", "a tree needs a scenario and at least two periods. Add the bid day's rows.")


def cell_faults(
    name: str, faulty: Bools, locate: Locator, problem: Callable[[int, int], str]
) -> Iterator[Fault]:
    """The first few faulty cells of a series, and a count of the rest."""
    shown = 5
    cells = np.argwhere(faulty)
    for s, t in cells[:shown].tolist():
        yield Fault(locate(name, s, t), problem(s, t))
    if len(cells) > shown:
        yield Fault(name, f"{len(cells) - shown} more values have the same fault.")


def value_faults(series: Mapping[str, Floats], locate: Locator) -> Iterator[Fault]:
    for name, values in series.items():
        unusable = ~(np.abs(values) <= LARGEST_VALUE)
        problem = f"the value is NaN or beyond {LARGEST_VALUE:g}. Give the real number."
        yield from cell_faults(name, unusable, locate, lambda s, t: problem)  # noqa: B023


def probability_faults(probability: Floats, scenarios: Sequence[str]) -> Iterator[Fault]:
    unusable = np.flatnonzero(~((probability > 0) & (probability <= 1 + 1e-9)))
    for s in unusable[:5]:
        yield Fault(
            f"probability of scenario {quoted(scenarios[s])}",
            f"{probability[s]:g} is out of range. Give a value above 0 and at most 1, "
            "or remove the scenario.",
        )
    if np.isfinite(probability).all() and not _sums_to_one_but_for_rounding(probability):
        yield Fault(
            "probability",
            f"the scenarios' probabilities sum to {probability.sum():.6g}, not 1. Correct them, "
            "or leave them out for equally likely scenarios.",
        )


def _sums_to_one_but_for_rounding(probability: Floats) -> bool:
    count, excess = len(probability), abs(probability.sum() - 1)
    decimals = next((d for d in range(2, 7) if np.allclose(probability.round(d), probability)), 7)
    half_unit = 0.5 * 10.0**-decimals * (1 + 1e-6)
    if (np.abs(probability - 1 / count) <= half_unit).all():
        return True
    # Rounding errors of unequal numbers mostly cancel, so a large total is a real mistake.
    return bool(excess <= max(min(count * half_unit, 0.02), 1e-6))


def node_faults(
    series: Mapping[str, Floats], leaders: Ints, scenarios: Sequence[str], locate: Locator
) -> Iterator[Fault]:
    def problem(s: int, t: int) -> str:
        return (
            f"scenario {quoted(scenarios[leaders[s, t]])} is at the same node with another value. "
            "Give them different nodes, or the same values."
        )

    for name, values in series.items():
        differs = np.abs(values - np.take_along_axis(values, leaders, axis=0)) > 0
        yield from cell_faults(name, differs, locate, problem)
