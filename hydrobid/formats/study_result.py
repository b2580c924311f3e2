"""What a study of the stochastic program returns, and its folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrobid.errors import InputError
from hydrobid.files.text import FilePath
from hydrobid.formats.folder import Content, write_folder
from hydrobid.report.stochastic import study_html


@dataclass(frozen=True, eq=False)
class StudyResult:
    """`summary` is as in summary.json, and `table` as in table.csv. Only a sweep has `data`."""

    summary: dict[str, Any]
    table: pd.DataFrame
    data: xr.Dataset | None = None

    def write(self, folder: FilePath) -> None:
        """Write them with report.html: all of them, or none."""
        refuse_a_bids_folder(folder)
        files: dict[str, Content] = {"summary.json": self.summary, "table.csv": self.table}
        report = study_html(self.summary, self.table)
        write_folder(folder, files | {"sweep.nc": self.data, "report.html": report})


def refuse_a_bids_folder(folder: FilePath) -> None:
    if Path(folder, "bids.csv").exists():
        problem = "it holds a bid, whose summary would be replaced. Write to another folder."
        raise InputError.single(folder, "", problem)
