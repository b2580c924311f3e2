"""One class for fans and multistage trees."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import Fault, InputError, quoted, raise_faults
from hydrobid.horizon import Horizon, time_label
from hydrobid.scenarios import checks

DIMENSIONS = ("scenario", "time")
SOURCE = "the tree"


class ScenarioTree:
    """Any series by scenario and time, with the nodes that the scenarios share.

    `data` has the dimensions `scenario` and `time` (UTC, the start of each period), and one
    variable for each series. A series may leave out a dimension along which it is constant.
    `probability`, by scenario, is optional. So is `node`, by scenario and time: without it,
    scenarios share a node for as long as all their values agree. The attribute `currency` may
    name that of the prices.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self._data = _tidied(data)
        raise_faults(SOURCE, self._faults())
        if abs((total := math.fsum(self.probability)) - 1) > 1e-12:  # such as three times 0.333
            self._data["probability"] = self._data["probability"] / total
        for name in self._data.data_vars:
            self._data[name].to_numpy().setflags(write=False)

    @property
    def data(self) -> xr.Dataset:
        """The labelled arrays. To change them, build a new tree from a changed dataset."""
        return self._data.copy()

    @property
    def currency(self) -> str | None:
        """The currency of the prices, if it is known."""
        return self._data.attrs.get("currency")

    @cached_property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._data["scenario"].to_numpy().tolist())

    @property
    def probability(self) -> Floats:
        return self._data["probability"].to_numpy()

    @cached_property
    def series(self) -> Mapping[str, Floats]:
        """Each series as an array by scenario and period."""
        names = [str(name) for name in self._data.data_vars if name not in ("probability", "node")]
        return {name: self._data[name].to_numpy() for name in names}

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon(self._data["time"].to_numpy().astype("datetime64[s]").astype(np.int64))

    @cached_property
    def leaders(self) -> Ints:
        """By scenario and period: the position of the first scenario at the same node."""
        named = "node" in self._data
        return node_leaders([self._data["node"].to_numpy()] if named else self.series.values())

    @property
    def root_periods(self) -> int:
        """How many periods all scenarios share."""
        return int((self.leaders == 0).all(axis=0).sum())

    def __repr__(self) -> str:
        return (
            f"<ScenarioTree: {len(self.scenarios)} scenarios, {len(self.horizon)} periods, "
            f"series {', '.join(self.series)}>"
        )

    def _faults(self) -> Iterator[Fault]:
        for dimension in DIMENSIONS:
            labels = self._data.indexes[dimension]
            for label in labels[labels.duplicated()].unique()[:5]:
                yield Fault(dimension, f"{quoted(label)} is repeated. Give each label once.")
        locate = label_locator(self)
        yield from checks.probability_faults(self.probability, self.scenarios)
        yield from checks.value_faults(self.series, locate)
        if "node" in self._data:
            yield from checks.node_faults(self.series, self.leaders, self.scenarios, locate)


def fan_of(
    series: Mapping[str, Floats],
    horizon: Horizon,
    probability: Mapping[str, float] | None = None,
    currency: str | None = None,
) -> ScenarioTree:
    """Make a fan from arrays by scenario and period. By default all are equally likely."""
    data = tree_data(series, horizon.starts_s).assign_attrs(currency=currency)
    if probability is not None:
        data["probability"] = xr.DataArray([*probability.values()], {"scenario": [*probability]})
    return ScenarioTree(data)


def tree_data(series: Mapping[str, Floats], starts_s: Ints, **coords: Any) -> xr.Dataset:
    variables = {name: (DIMENSIONS, values) for name, values in series.items()}
    return xr.Dataset(variables, coords | {"time": as_times(starts_s)})


def as_times(starts_s: Ints) -> NDArray[Any]:
    return starts_s.astype("datetime64[s]").astype("datetime64[ns]")


def on_starts(tree: ScenarioTree, starts_s: Ints) -> ScenarioTree:
    """Return the tree on periods with these starts, and with the same end.

    Each period takes the values that hold at its start, or else the first period's.
    """
    end_s = tree.horizon.edges_s[-1]
    # A tree's last period is as long as the one before.
    if len(starts_s) < 2 or Horizon(starts_s).edges_s[-1] != end_s:
        starts_s = np.append(starts_s, (starts_s[-1] + end_s) // 2)
    held = (tree.horizon.starts_s.searchsorted(starts_s, side="right") - 1).clip(min=0)
    return ScenarioTree(tree.data.isel(time=held).assign_coords(time=as_times(starts_s)))


def in_canonical_order(tree: ScenarioTree) -> ScenarioTree:
    """Sort the scenarios by value, so that neither names nor order can choose among equal bids."""
    values = np.column_stack(
        [*(tree.series[name] for name in sorted(tree.series)), tree.probability]
    )
    order = np.argsort(np.unique(values, axis=0, return_inverse=True)[1].ravel(), kind="stable")
    return ScenarioTree(tree.data.isel(scenario=order))


def label_locator(tree: ScenarioTree) -> checks.Locator:
    def locate(name: str, s: int, t: int) -> str:
        when = time_label(tree.horizon.starts_s[t], UTC)
        return f"{name}, scenario {quoted(tree.scenarios[s])}, {when}"

    return locate


def subtree(tree: ScenarioTree, scenarios: Ints, weights: Floats) -> ScenarioTree:
    """Only these scenarios, with probabilities in proportion to the weights."""
    data = tree.data.isel(scenario=scenarios)
    return ScenarioTree(data.assign(probability=("scenario", weights / weights.sum())))


def node_leaders(keys: Iterable[NDArray[Any]]) -> Ints:
    """Return, by scenario and period, the first scenario that is at the same node.

    Scenarios share a node while every key, an array by scenario and period, has agreed so far.
    """
    arrays = list(keys)
    count, periods = arrays[0].shape
    leaders = np.tile(np.arange(count)[:, None], periods)
    leader = np.zeros(count, dtype=np.int64)
    for t in range(periods):
        for key in arrays:
            if (key[:, t] != key[leader, t]).any():
                code = leader * count + np.unique(key[:, t], return_inverse=True)[1]
                _, first, inverse = np.unique(code, return_index=True, return_inverse=True)
                leader = first[inverse]
        if (leader == leaders[:, t]).all():
            break
        leaders[:, t] = leader
    return leaders


def _tidied(data: xr.Dataset) -> xr.Dataset:
    """Return a copy in one shape: full arrays by scenario and time, oldest period first."""
    if "time" not in data.indexes or data.indexes["time"].dtype.kind != "M":
        raise InputError.single(SOURCE, "time", "missing. Add a time coordinate of dates, in UTC.")
    if "scenario" not in data.dims:
        data = data.expand_dims("scenario")
    raise_faults(SOURCE, checks.size_faults(data.sizes["scenario"], data.sizes["time"]))
    data = data.reset_coords([name for name in ("probability", "node") if name in data.coords])
    raise_faults(SOURCE, _shape_faults(data))
    index = data.indexes["time"]
    times = (index if index.tz is None else index.tz_convert(None)).round("s").as_unit("ns")
    data = data.assign_coords(time=times).sortby("time")
    count = data.sizes["scenario"]
    names = data.indexes.get("scenario", [f"s{s + 1}" for s in range(count)])
    labels = [name.decode() if isinstance(name, bytes) else str(name) for name in names]
    tidy = xr.Dataset(coords={"scenario": labels, "time": data.indexes["time"]})
    sizes = {dimension: data.sizes[dimension] for dimension in DIMENSIONS}
    for name in data.data_vars:
        if name != "probability":
            full = data[name].variable.set_dims(sizes).to_numpy()
            tidy[name] = DIMENSIONS, full.astype(str if name == "node" else float)
    given = data["probability"].to_numpy() if "probability" in data else np.full(count, 1 / count)
    tidy["probability"] = "scenario", given.astype(float)
    if currency := str(data.attrs.get("currency") or "").strip().upper():
        tidy.attrs["currency"] = currency
    return tidy


def _shape_faults(data: xr.Dataset) -> Iterator[Fault]:
    if data.indexes["time"].hasnans:
        yield Fault("time", "a time is missing. Give the start of every period.")
    if not set(data.data_vars) - {"probability", "node"}:
        yield Fault("", "it has no series. Add one, such as price.")
    for name, variable in data.data_vars.items():
        if name == "probability" and variable.dims != ("scenario",):
            yield Fault(str(name), "must have the one dimension scenario. Reshape it.")
        elif not set(variable.dims) <= set(DIMENSIONS):
            yield Fault(str(name), "has dimensions beyond scenario and time. Split it into series.")
        elif name != "node" and variable.dtype.kind not in "fiub":
            yield Fault(str(name), "does not hold numbers. Convert it, or remove it.")
