"""The connection to the grid, which all assets share: its limits, its tariffs and its own load."""

from __future__ import annotations

from math import inf

from pydantic import Field, field_validator

from hydrobid.assets.timed import Amount, Ceiling, SignedAmount
from hydrobid.assets.timetable import Table, Timetable, not_negative
from hydrobid.schema import Schema


class Grid(Schema):
    export_limit_mw: Ceiling | None = Field(
        default=None, description="the most that may be sold or delivered, or else no limit."
    )
    import_limit_mw: Ceiling | None = Field(
        default=None, description="the most that may be bought or drawn, or else no limit."
    )
    max_sale_mw: Timetable | None = Field(
        default=None, description="the most that may be sold. An obligation comes on top of it."
    )
    max_purchase_mw: Timetable | None = Field(
        default=None, description="the most that may be bought, also to meet an obligation."
    )
    charge_from_grid: bool = Field(
        default=True, description="whether power may be bought or drawn at all."
    )
    import_tariff_per_mwh: SignedAmount = Field(
        default=0, description="paid on what the connection draws, net of all that is behind it."
    )
    export_tariff_per_mwh: SignedAmount = Field(
        default=0, description="paid on what it feeds in. A negative tariff is an income."
    )
    site_load_mw: Amount = Field(
        default=0, description="what is used behind the connection, and must be made or bought."
    )

    @field_validator("max_sale_mw", "max_purchase_mw")
    @classmethod
    def _not_negative(cls, timetable: float | Table | None) -> float | Table | None:
        return not_negative(timetable)

    @property
    def limits_mw(self) -> tuple[float, float]:
        """The most that it draws, and the most that it feeds in. Each may be a timetable."""
        import_mw = self.import_limit_mw if self.charge_from_grid else 0
        export_mw = self.export_limit_mw
        return inf if import_mw is None else import_mw, inf if export_mw is None else export_mw

    @property
    def range_mw(self) -> tuple[float, float]:
        """At its widest."""
        import_mw, export_mw = self.limits_mw
        return -import_mw, float(export_mw)
