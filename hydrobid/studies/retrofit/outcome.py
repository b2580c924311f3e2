"""A schedule's key figures: the rows of Table II in Chen et al."""

from __future__ import annotations

from collections.abc import Mapping
from math import nan

from hydrobid.arrays import Floats

YEAR_H, LEAP_YEAR_H = 8760, 8784
HIGH_PRICE = 100


def figures(schedule: Mapping[str, Floats], period_h: float) -> dict[str, float]:
    """Return the key figures over the schedule's periods. The schedule must hold `revenue`."""
    sold_mwh = period_h * schedule["sold_mw"]
    price = schedule["price"]
    revenue = float(schedule["revenue"].sum())
    is_high = price >= HIGH_PRICE
    through_mwh = period_h * (schedule["charge_mw"] - schedule["discharge_mw"]).sum()
    totals = {
        "revenue": revenue,
        "sold_mwh": sold_mwh.sum(),
        "curtailed_mwh": period_h * (schedule["wind_mw"] - schedule["produced_mw"]).sum(),
        "battery_loss_mwh": through_mwh - schedule["energy_mwh"][-1],
        "mean_price": price.mean(),
        "price_received": revenue / sold_mwh.sum() if sold_mwh.sum() > 1e-6 else nan,
        "high_price_h": period_h * is_high.sum(),
        "high_price_sold_mwh": sold_mwh[is_high].sum(),
    }
    return {name: round(float(value), 6) + 0.0 for name, value in totals.items()}


def years_in(hours: float) -> float:
    return 1 if YEAR_H <= hours <= LEAP_YEAR_H else hours / YEAR_H
