"""The extensive form, for the user's own solver or method."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from hydrobid.api.bid import prepared
from hydrobid.assets.topology import Topology
from hydrobid.engine.budget import Budget
from hydrobid.errors import option_error, warn
from hydrobid.files.atomic import replace_file
from hydrobid.files.text import FilePath
from hydrobid.formats.result import Result
from hydrobid.planning.open_form import OpenForm
from hydrobid.scenarios.tree import ScenarioTree


class ExtensiveForm:
    """All of a bid's scenarios as one model. The keywords are those of `bid`."""

    def __init__(
        self, topology: Topology | FilePath, tree: ScenarioTree | FilePath, **keywords: Any
    ) -> None:
        self._step, self._situation, self._values = prepared(topology, tree, **keywords)
        situation, options = self._step.situation(self._situation, self._values), self._step.options
        self._form = OpenForm.of(self._step.tree, situation, options)
        for warning in self._step.remarks.warnings:
            warn(warning)

    @property
    def model(self) -> Any:
        """The Pyomo model, with components such as `units_on[scenario, unit, period]`."""
        return self._form.named.model

    @property
    def scenarios(self) -> list[str]:
        """Their names."""
        return list(self._form.case.tree.scenarios)

    def write(self, file: FilePath) -> None:
        """Write it as an .mps or .lp file, without any changes that you made to `model`."""
        if (suffix := Path(file).suffix.lower()) not in (".mps", ".lp"):
            raise option_error("out", "its ending names the format. Give a name with .mps or .lp.")
        replace_file(file, self._form.text(suffix))

    def result(self) -> Result:
        """The bid from the solution that a solver has loaded into `model`."""
        search = replace(self._step.search, budget=Budget.of())
        step = replace(self._step, search=search, solved=self._form.solved())
        step.remarks.note(
            "The volumes beyond the scenarios' prices know of no change to the model."
        )
        return Result(*step.bid(self._situation, self._values), step.tree.scenarios)

    def duals(self) -> dict[str, xr.DataArray]:
        """By constraint: what one more on its right side earns, with whole numbers fixed."""
        return self._form.duals()

    def scenario_creator(self, name: str) -> Any:
        """One scenario of the two-stage form, for mpi-sppy. It needs `price_points`."""
        return self._form.scenario_model(name)
