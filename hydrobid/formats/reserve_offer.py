"""A reserve offer and its folder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.report.reserves import reserve_offer_html


@dataclass(frozen=True, eq=False)
class ReserveOffer:
    """`steps` is as in reserve_offer.csv. `held_mw` has each provider's MW for the same rows."""

    summary: dict[str, Any]
    steps: pd.DataFrame
    held_mw: pd.DataFrame

    def write(self, folder: FilePath) -> None:
        """Write the offer, its summary and its report: all of them, or none."""
        report = reserve_offer_html(self.summary, self.steps, self.held_mw)
        # No name is that of a bid's file, so both can share a folder.
        files = {"csv": self.steps, "html": report, "json": self.summary}
        write_folder(folder, {f"reserve_offer.{suffix}": part for suffix, part in files.items()})
