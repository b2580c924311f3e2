"""The trades at given quotes that earn a store most, and leave it as full as its plan does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.integers.efforts import diving
from hydrobid.engine.integers.search import solve_integer
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram
from hydrobid.market.ladder import Quotes
from hydrobid.solve.margins.costs import Margins
from hydrobid.solve.single import TOLERANCE

LEAST_MARGIN = 0.005  # for each MWh, so that a trade that earns nothing is not made


def intrinsic_trades(margins: Margins, name: str, quotes: Quotes) -> tuple[Floats, float]:
    """The MW to sell or, if negative, to buy in each sold period, and the profit after costs."""
    plan, values = margins.plan, margins.values
    case, compiled = plan.model.case, plan.model.compiled
    asset, count = case.topology.grid_assets[name], len(quotes.bid)
    store, hours = asset.store(name), case.horizon.hours[:count]
    assert store is not None
    end = compiled.columns[store.section, name, store.key][count - 1]
    others = [columns for plant, columns in margins.power.items() if plant != name]
    kept = np.concatenate([[end], *others]).astype(np.int64)
    program = margins.program.fixed(kept, values[kept])
    if (still := margins.solver.relaxed(program)) is None:
        return np.zeros(count), 0

    sold = plan.model.sold[[name in g.assets for g in case.groups.values()].index(True)]
    program = replace(program, gain=program.gain.copy(), is_integer=0 * program.is_integer > 0)
    before = still.objective - program.gain[sold] @ values[sold]
    program.lower[sold], program.upper[sold], program.gain[sold] = -np.inf, np.inf, 0
    for (section, asset_name, _), columns in compiled.columns.items():
        if (section, asset_name) == (asset.section, name):
            modes = columns[plan.unheld.is_integer[columns]]
            program.lower[modes], program.upper[modes], program.is_integer[modes] = 0, 1, True

    first, periods = len(program.row_lower), np.arange(count)
    program = program.constrained(program.picking(sold), values[sold], values[sold])
    sides = (1, quotes.bid, quotes.bid_mw), (-1, quotes.ask, quotes.ask_mw)
    for sign, price, depth_mw in sides:
        trades = Sparse.of(first + periods, periods, -sign, (first + count, count))
        gain = hours * (sign * np.nan_to_num(price) - LEAST_MARGIN)
        program = program.extended(trades, np.where(np.isnan(price), 0, depth_mw), gain)
    point = solve_integer(WarmProgram(program), program, diving(TOLERANCE))
    if point is None:
        return np.zeros(count), 0
    selling_mw, buying_mw = point.values[-2 * count :].reshape(2, count)
    profit = point.objective - before + LEAST_MARGIN * hours @ (selling_mw + buying_mw)
    return selling_mw - buying_mw, float(profit)
