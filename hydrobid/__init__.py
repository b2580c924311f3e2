"""Day-ahead bids for hydropower and storage.

The names in `__all__` are the public API. Each is imported when it is first used, which keeps the
command quick to start. Everything in the modules below is internal and may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hydrobid.version import __version__

if TYPE_CHECKING:
    from hydrobid.api.bid import bid
    from hydrobid.api.dispatch import Dispatch, dispatch
    from hydrobid.api.inputs import read_prices, read_tree, write_prices, write_tree
    from hydrobid.api.order import write_order
    from hydrobid.api.reduce import Reduction, reduce_matrix
    from hydrobid.api.result import Result, StoredResult, read_result
    from hydrobid.api.shop import ShopImport, import_shop
    from hydrobid.api.studies.backtest import Backtest, backtest
    from hydrobid.api.studies.evaluation import evaluate
    from hydrobid.api.studies.simulated import Simulated
    from hydrobid.api.studies.simulation import simulate
    from hydrobid.api.studies.sizing import Sizing, size
    from hydrobid.api.trees import (
        branch_tree,
        calibrate_tree,
        cross_trees,
        generation_tree,
        history_tree,
        like_day_tree,
        reduce_tree,
    )
    from hydrobid.assets.state import State
    from hydrobid.assets.topology import Topology
    from hydrobid.engine.parallel.ranks import mpi_ranks
    from hydrobid.errors import (
        HydrobidError,
        HydrobidWarning,
        InfeasibleError,
        InputError,
        NoBidError,
    )
    from hydrobid.formats.examples import write_examples
    from hydrobid.formats.topology import read_topology
    from hydrobid.scenarios.tree import ScenarioTree
    from hydrobid.solve.settings import Progress

_HOMES = {
    "api.dispatch": ("Dispatch", "dispatch"),
    "api.studies.evaluation": ("evaluate",),
    "api.order": ("write_order",),
    "api.studies.backtest": ("Backtest", "backtest"),
    "api.bid": ("bid",),
    "api.inputs": ("read_prices", "read_tree", "write_prices", "write_tree"),
    "api.reduce": ("Reduction", "reduce_matrix"),
    "api.shop": ("ShopImport", "import_shop"),
    "api.studies.simulated": ("Simulated",),
    "api.studies.simulation": ("simulate",),
    "api.studies.sizing": ("Sizing", "size"),
    "api.trees": (
        "branch_tree",
        "calibrate_tree",
        "cross_trees",
        "generation_tree",
        "history_tree",
        "like_day_tree",
        "reduce_tree",
    ),
    "assets.state": ("State",),
    "assets.topology": ("Topology",),
    "errors": ("HydrobidError", "HydrobidWarning", "InfeasibleError", "InputError", "NoBidError"),
    "formats.examples": ("write_examples",),
    "formats.topology": ("read_topology",),
    "engine.parallel.ranks": ("mpi_ranks",),
    "api.result": ("Result", "StoredResult", "read_result"),
    "scenarios.tree": ("ScenarioTree",),
    "solve.settings": ("Progress",),
}

__all__ = [
    "Backtest",
    "Dispatch",
    "HydrobidError",
    "HydrobidWarning",
    "InfeasibleError",
    "InputError",
    "NoBidError",
    "Progress",
    "Reduction",
    "Result",
    "ScenarioTree",
    "ShopImport",
    "Simulated",
    "Sizing",
    "State",
    "StoredResult",
    "Topology",
    "__version__",
    "backtest",
    "bid",
    "branch_tree",
    "calibrate_tree",
    "cross_trees",
    "dispatch",
    "evaluate",
    "generation_tree",
    "history_tree",
    "import_shop",
    "like_day_tree",
    "mpi_ranks",
    "read_prices",
    "read_result",
    "read_topology",
    "read_tree",
    "reduce_matrix",
    "reduce_tree",
    "simulate",
    "size",
    "write_examples",
    "write_order",
    "write_prices",
    "write_tree",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
