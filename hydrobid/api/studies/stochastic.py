"""The standard studies of a stochastic program. Their other keywords are those of `bid`."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from hydrobid.api.bid import bid, prepared
from hydrobid.api.inputs import topology_of
from hydrobid.api.studies.evaluation import evaluate
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extension
from hydrobid.errors import (
    OPTIONS,
    Remarks,
    option_error,
    quoted,
    raise_faults,
    suggestion,
    warnings_into,
)
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath
from hydrobid.formats.finished_bid import Bids
from hydrobid.formats.study_result import StudyResult, refuse_a_bids_folder
from hydrobid.options import STABILITY_SAMPLES, STABILITY_SIZES, BidOptions, range_faults
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import tell_nobody
from hydrobid.studies.evaluation import compared
from hydrobid.studies.stochastic.problem import Problem
from hydrobid.studies.stochastic.stability import stability
from hydrobid.studies.stochastic.sweep import swept
from hydrobid.studies.stochastic.value import value_of_information

MOST_POINTS = 10_000
KEYWORDS = inspect.signature(bid).parameters.keys() - {"topology", "workers", "on_progress"}


def study_value(
    topology: Topology | FilePath, tree: ScenarioTree | FilePath, **keywords: Any
) -> StudyResult:
    """The value of the stochastic solution, and of perfect information."""
    summary, table = value_of_information(Problem.of(*prepared(topology, tree, **keywords)))
    return StudyResult(summary | {"study": "value"}, table)


def study_stability(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    scenarios: Sequence[int] = STABILITY_SIZES,
    samples: int = STABILITY_SAMPLES,
    seed: int = 0,
    **keywords: Any,
) -> StudyResult:
    """Bid on `samples` random samples of each size in `scenarios`, and try each on the whole tree.

    The time limit is for each bid, and for each evaluation.
    """
    sizes = list(dict.fromkeys(scenarios))
    faults = [fault for size in sizes or [0] for fault in range_faults("scenarios", size, 1)]
    faults += [*range_faults("samples", samples, 3, 1000), *range_faults("seed", seed, 0)]
    raise_faults(OPTIONS, faults)
    problem = Problem.of(*prepared(topology, tree, **keywords))
    summary, table = stability(problem, sizes, samples, seed)
    return StudyResult(summary | {"study": "stability"}, table)


def study_compare(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    bids: Mapping[str, Bids],
    **keywords: Any,
) -> StudyResult:
    """Named bids on the same scenarios, each against the first. The keywords are `evaluate`'s."""
    if len(bids) < 2 or bids.keys() & {"scenario", "probability"}:
        raise option_error("bids", "give two or more, and name none scenario or probability.")
    with warnings_into(remarks := Remarks()):
        tables = {
            name: evaluate(topology, given, tree, by_scenario=True, **keywords)
            for name, given in bids.items()
        }
    summary, table = compared(tables)
    warnings = list(dict.fromkeys(remarks.warnings))
    return StudyResult(summary | {"study": "compare", "warnings": warnings}, table)


@sparing_inputs()
def study_sweep(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    vary: Mapping[str, Sequence[Any]],
    out: FilePath,
    **keywords: Any,
) -> StudyResult:
    """Bid for every combination of the values in `vary`, and write the outcome to the folder `out`.

    Its keys are keywords of `bid`, or paths in the topology, as in `batteries.bess.power_mw`.
    Finished bids are kept in the folder, so the same call goes on where an earlier one was stopped.
    The time limit is for each bid.
    """
    check_writable(out)
    refuse_a_bids_folder(out)
    labels = {name: _labels(name, values) for name, values in vary.items()}
    points = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    if not vary or len(points) > MOST_POINTS:
        raise option_error("vary", f"give from 1 to {MOST_POINTS} combinations.")
    Extension.of(keywords.get("extend"))  # for the kinds that it registers
    assets = topology_of(topology, needs_end_values=False).to_dict()
    problems, given = [], {"tree": tree, **keywords}
    for point in points:
        changed, arguments = assets, dict(given)
        for name, value in point.items():
            if name in KEYWORDS:
                arguments[name] = _checked(name, value)
            else:
                changed = _with_value(changed, name, value)
        problems.append(Problem.of(*prepared(Topology.from_dict(changed), **arguments)))
    journal, tell = Journal(Path(out), "sweep", "bids"), keywords.get("on_progress") or tell_nobody
    summary, table, data = swept(
        problems, labels, journal, keywords.get("workers"), tell, Path(out)
    )
    result = StudyResult(summary | {"study": "sweep"}, table, data)
    result.write(out)
    journal.remove()
    return result


def _labels(name: str, values: Sequence[Any]) -> list[float | str]:
    """Numbers stay numbers, if all are. Anything else becomes text."""
    are_numbers = all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
    labels: list[float | str] = [
        float(v) if are_numbers else "none" if v is None else str(v) for v in values
    ]
    if isinstance(values, str) or not labels or len(set(labels)) < len(labels):
        raise option_error("vary", f"{quoted(name)} needs a list of distinct values. Give one.")
    return labels


def _checked(name: str, value: Any) -> Any:
    """A command line gives no types, so any text or number can stand for any option."""
    kinds: dict[str, Any] = get_type_hints(BidOptions) | {"exchange_rate": float | None}
    with suppress(ValidationError):
        if name in kinds:
            return TypeAdapter(kinds[name]).validate_python(value)
        if not isinstance(value, Real):  # a file, or what was read from one
            return value
    raise option_error("vary", f"{name} cannot be {quoted(str(value))}. Correct it.")


def _with_value(entries: dict[str, Any], path: str, value: Any, whole: str = "") -> dict[str, Any]:
    """A copy. A name may hold dots itself, and the last key may be new."""
    whole = whole or path
    for key, entry in entries.items():
        if path.startswith(f"{key}.") and isinstance(entry, dict):
            return entries | {key: _with_value(entry, path.removeprefix(f"{key}."), value, whole)}
    if path in Topology.model_fields or (path != whole and ("." not in path or path in entries)):
        return entries | {path: value}
    first = path.partition(".")[0]
    if path == whole and first in Topology.model_fields:  # a section that is still empty
        return _with_value(entries | {first: {}}, path, value)
    advice = suggestion(first, [*entries, *(KEYWORDS if path == whole else ())])
    raise option_error("vary", f"{quoted(whole)} is no option, and not in the topology. {advice}")
