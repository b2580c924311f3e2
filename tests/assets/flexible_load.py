"""A kind of asset from outside the package: a load that fills a store, from which demand draws."""

from math import inf
from typing import ClassVar

from pydantic import Field

from hydrobid.assets.asset import Content, Flow, GridAsset, SeriesRange
from hydrobid.schema import NonNegative


class FlexibleLoad(GridAsset):
    section = "loads"
    noun = "load"
    content = Content("load_stock_mwh", "MWh")
    flows: ClassVar = {"load_mw": Flow(-1, "draws")}
    remedy = "Raise its power, or lower the demand."

    power_mw: NonNegative = Field(description="the most that it draws.")
    demand_mw: NonNegative = Field(default=0, description="what is taken from its store.")
    min_stock_mwh: NonNegative = Field(default=0, description="the least that it may hold.")
    max_stock_mwh: NonNegative = Field(description="the most that it holds.")
    initial_load_stock_mwh: NonNegative = Field(description="what it holds at first.")
    value_per_mwh: NonNegative = Field(description="what its stock is worth at the end.")

    @property
    def power_range_mw(self):
        return -self.power_mw, 0

    @property
    def store_range(self):
        return self.min_stock_mwh, self.max_stock_mwh

    @property
    def end_value(self):
        return self.value_per_mwh

    @property
    def series_ranges(self):
        return {"demand": SeriesRange(0, inf)}

    def add_equations(self, model):
        load_mw = model.variable("load_mw", most=self.power_mw)
        demand_mw = model.series("demand", self.demand_mw)
        gained_mwh = [model.hours[t] * (load_mw[t] - demand_mw[t]) for t in model.periods]
        model.store(gained_mwh, self.initial_load_stock_mwh, least_key="min_stock_mwh")

    def offer_steps(self, t, price, results, series):
        """It buys its full power at any price below what its stock is worth."""
        return [(-inf, -self.power_mw), (self.value_per_mwh, self.power_mw)]
