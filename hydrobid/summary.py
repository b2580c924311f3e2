"""What every job's summary holds beside its own figures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import metadata
from platform import python_version
from typing import Any

from hydrobid.version import FORMAT_VERSION, __version__

PACKAGES = ("pyomo", "highspy", "numpy", "xarray")  # whose versions can move a result


def summary_of(
    figures: Mapping[str, Any],
    warnings: Iterable[str] = (),
    notes: Iterable[str] = (),
    more_packages: Iterable[str] = (),
) -> dict[str, Any]:
    versions = {"hydrobid": __version__, "python": python_version()}
    for package in (*PACKAGES, *more_packages):
        for distribution in metadata.distributions(name=package):
            versions.setdefault(package, distribution.version)
    return {
        "format_version": FORMAT_VERSION,
        **figures,
        "warnings": list(dict.fromkeys(warnings)),
        "notes": list(dict.fromkeys(notes)),
        "versions": versions,
    }


# What each kind of bound says, wherever a gap is shown.
BOUNDS = {
    "proven": "proven: no bid on these scenarios earns more",
    "foresight": "the profit of knowing all prices, which no bid comes near",
    "linearised": "an estimate from the linearised model, and no proof",
    "none": "none is known",
}
