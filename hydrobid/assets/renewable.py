"""A wind or solar farm."""

from __future__ import annotations

from pydantic import Field

from hydrobid.schema import NonNegative, Number, Schema


class Renewable(Schema):
    capacity_mw: NonNegative = Field(
        description="the most that it produces. The tree says how much is available."
    )
    operating_cost_per_mwh: Number = Field(
        default=0, description="the cost of each MWh produced, negative for a subsidy."
    )
