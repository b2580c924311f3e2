"""What each series of a tree means to the model, and the values that it may take."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.topology import Topology
from hydrobid.errors import Fault, nearest, quoted, suggestion
from hydrobid.scenarios.checks import Locator, cell_faults


@dataclass(frozen=True)
class SeriesKinds:
    ranges: Mapping[str, tuple[float, float]]  # of every series that the model reads
    required: tuple[str, ...]
    only_group: str | None

    @classmethod
    def of(cls, topology: Topology, groups: list[str]) -> SeriesKinds:
        free = ["price", "intraday_price"]
        free += [f"inflow:{name}" for name in topology.inflows_m3s]
        free += [f"obligation:{name}" for name in groups]
        free += [f"reserve_price:{name}" for name in topology.reserves]
        ranges = dict.fromkeys(free, (-inf, inf))
        ranges |= {f"obligation:{name}": (0, inf) for name in topology.reserves}
        ranges |= {"surplus_ratio": (0, 1), "shortfall_ratio": (1, inf)}
        for name, allowed in topology.asset_series.items():
            ranges[name] = allowed.least, allowed.most
        required = tuple(topology.weather_series.values())
        return cls(ranges, required, groups[0] if len(groups) == 1 else None)

    def __call__(self, name: str) -> str | None:
        """The series that a name stands for."""
        if name in self.ranges:
            return name
        if name == "obligation" and self.only_group is not None:
            return f"obligation:{self.only_group}"
        return matching_name(name, self.ranges.keys() - {"price"})

    def faults(self, series: Mapping[str, Floats], locate: Locator) -> Iterator[Fault]:
        seen: dict[str, str] = {}
        for name, values in series.items():
            kind = self(name)
            if kind is None:
                yield from self._unknown(name)
            elif seen.setdefault(kind, name) != name:
                yield Fault(name, f"it says the same as {quoted(seen[kind])}. Remove one.")
            else:
                yield from self._value_faults(name, kind, values, locate)
        for name in self.required:
            if name not in seen:
                yield Fault(
                    name, "there is no such series. Add it, with the MW that are available."
                )

    def _unknown(self, name: str) -> Iterator[Fault]:
        """A plain name that is like none of ours is the user's own note, such as temperature."""
        known = [*self.ranges, "probability"]
        prefixes = [kind.partition(":")[0] for kind in known]
        if ":" in name or nearest(name, known + prefixes, 0.7):
            yield unmatched(name, known)

    def _value_faults(
        self, name: str, kind: str, values: Floats, locate: Locator
    ) -> Iterator[Fault]:
        least, most = self.ranges[kind]
        allowed = f"from {least:g} to {most:g}" if most < inf else f"of {least:g} or more"
        yield from cell_faults(
            name,
            (values < least) | (values > most),
            locate,
            lambda s, t: f"{values[s, t]:g} is out of range. Give a value {allowed}.",
        )
        if kind.startswith("obligation"):
            problem = "an obligation is fixed. Give every scenario the same value."
            yield from cell_faults(
                name, np.abs(values - values[0]) > 0, locate, lambda s, t: problem
            )


def matching_name(name: str, known: Collection[str]) -> str | None:
    """Case and spacing are free, as long as just one of the known names fits."""
    alike = [name] if name in known else [k for k in known if _folded(k) == _folded(name)]
    return alike[0] if len(alike) == 1 else None


def unmatched(name: str, known: Collection[str]) -> Fault:
    problem = f"it matches nothing in the topology. {suggestion(name, known)}"
    return Fault(f"series {quoted(name)}", problem)


def _folded(text: str) -> str:
    return "".join(text.casefold().replace("_", " ").split())
