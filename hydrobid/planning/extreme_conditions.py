"""The water and the wind that the bids for extreme prices count on."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.solve.compiler import Compiled


def wind_worth_selling(case: Case, scenario: int) -> dict[str, Floats]:
    """The series of wind and sun to sell against, from the bid day on.

    Each is the quantile at which one more MW sold gains as much as it risks in imbalance.
    """
    winds, probability, start = {}, case.tree.probability, case.bid_periods.start
    for name in case.topology.weather_series.values():
        surplus, shortfall = (case.given[f"{k}_ratio"].mean() for k in ("surplus", "shortfall"))
        level = (1 - surplus) / (shortfall - surplus) if shortfall > surplus else 0.5
        available = case.given[name]
        later = np.quantile(
            available[:, start:], level, 0, weights=probability, method="inverted_cdf"
        )
        winds[name] = np.append(available[scenario, :start], later)
    return winds


def stored_and_coming(case: Case, compiled: Compiled, values: Floats) -> Floats:
    """A score for each scenario that rises with what it has to sell on the bid day."""
    start, stop = case.bid_periods.start, case.bid_periods.stop
    inflows = [flow for name, flow in case.given.items() if name.startswith("inflow:")]
    amounts = [flow[:, :stop] @ case.horizon.hours[:stop] for flow in inflows]
    if start:
        amounts += [values[:, columns[start - 1]] for columns in compiled.store_columns(case)]
    spreads = [np.ptp(amount) for amount in amounts]
    shares = [a / spread for a, spread in zip(amounts, spreads, strict=True) if spread > 1e-6]
    return np.sum([np.zeros(len(values)), *shares], axis=0)
