"""A bid for every combination of some settings, going on from a journal of finished ones."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrobid.engine.parallel.team import Team
from hydrobid.errors import HydrobidError, InputError
from hydrobid.files.atomic import explained_write
from hydrobid.files.fingerprint import fingerprint
from hydrobid.files.journal import Journal
from hydrobid.solve.settings import Progress
from hydrobid.studies.stochastic.problem import Problem, in_waves
from hydrobid.summary import summary_of

FIGURES = ("profit", "objective", "cvar", "bound", "gap_money", "seconds")


def swept(
    problems: Sequence[Problem],
    labels: Mapping[str, Sequence[float | str]],
    journal: Journal,
    workers: int | Team | None,
    tell: Callable[[Progress], None],
    out: Path,
) -> tuple[dict[str, Any], pd.DataFrame, xr.Dataset]:
    """`problems` are in the order of the product of the settings' `labels`."""
    keys = list(map(_fingerprint, problems))
    done = {entry["key"]: entry for entry in journal.entries}
    due = {key: p.for_a_worker for key, p in zip(keys, problems, strict=True) if key not in done}
    for key, entry in zip(due, in_waves(_outcome, list(due.values()), workers), strict=True):
        done[key] = entry | {"key": key}
        with explained_write(out):
            journal.add(done[key])
        tell(Progress(f"Finished bid {sum(key in done for key in keys)} of {len(keys)}"))

    points = list(product(*labels.values()))
    rows = pd.DataFrame([done[key]["figures"] for key in keys]).reindex(
        columns=list(dict.fromkeys([*FIGURES, *(n for key in keys for n in done[key]["figures"])]))
    )
    rows = rows.astype(float).assign(status=[done[key]["status"] for key in keys])
    shape = tuple(map(len, labels.values()))
    data = xr.Dataset(
        {name: (list(labels), np.reshape(list(column), shape)) for name, column in rows.items()},
        {name: list(values) for name, values in labels.items()},
    )
    where: dict[str, list[str]] = {}
    for key, point in zip(keys, points, strict=True):
        for warning in done[key]["warnings"]:
            where.setdefault(warning, []).append(", ".join(map("{} {}".format, labels, point)))
    warnings = [
        text if len(places) == len(points) else f"With {'; '.join(places)}: {text}"
        for text, places in where.items()
    ]
    first = problems[0].situation
    assert first.topology is not None
    figures = {"name": first.topology.name, "currency": first.market.currency}
    table = pd.concat([pd.DataFrame(points, columns=list(labels)), rows], axis=1)
    return summary_of(figures | {"varied": dict(labels)}, warnings), table, data


def _outcome(problem: Problem) -> dict[str, Any]:
    """A combination without a bid is an outcome too."""
    try:
        bid, summary = problem.bid()
    except InputError:
        raise
    except HydrobidError as error:
        return {"status": "no_bid", "figures": {}, "warnings": [f"There is no bid: {error}"]}
    case, day = bid.case, bid.case.bid_periods
    sold_mwh = case.tree.probability @ bid.schedule["sold_mw"].to_numpy()[:, day]
    figures = {name: summary[name] for name in FIGURES} | summary["profit_terms"]
    figures = {f"{n}_term" if n in summary["profit_terms"] else n: v for n, v in figures.items()}
    figures["sold_mwh"] = float(sold_mwh @ case.horizon.hours[day])
    return {"status": summary["status"], "figures": figures, "warnings": summary["warnings"]}


def _fingerprint(problem: Problem) -> str:
    """It changes with anything that the bid depends on."""
    step, now, tree = problem.step, problem.situation, problem.step.tree
    arrays = [tree.probability, tree.horizon.starts_s, tree.leaders, *tree.series.values()]
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
    facts = now.topology, now.market, now.state, now.position, now.outages, now.day
    code = now.extension and now.extension.identity
    return fingerprint(
        (replace(step.options, workers=None), facts, list(tree.series), digest, code)
    )
