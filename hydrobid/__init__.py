"""Day-ahead bids for hydropower and storage.

The names in `__all__` are the public API. Everything in the modules below is internal and may
change.
"""

from __future__ import annotations

# Each module is imported when one of its names is first used, so that the command starts quickly.
_NAMES_BY_MODULE = {
    "api.bid": ["bid"],
    "api.dispatch": ["dispatch"],
    "api.inflow": ["read_inflows", "with_inflows"],
    "api.inputs": ["fetch_prices", "read_prices", "read_tree", "write_prices", "write_tree"],
    "api.morning": ["morning", "renew_water_values", "replan"],
    "api.open_model": ["ExtensiveForm"],
    "api.order": ["write_order"],
    "api.reduce": ["Reduction", "reduce_matrix"],
    "api.reserve_offer": ["reserve_offer"],
    "api.rest_of_day": ["offer", "settle"],
    "api.shop": ["ShopImport", "import_shop"],
    "api.signals": ["read_neighbours"],
    "api.studies.backtest": ["Backtest", "backtest"],
    "api.studies.evaluation": ["evaluate"],
    "api.studies.simulation": ["simulate"],
    "api.studies.sizing": ["Sizing", "size"],
    "api.studies.stochastic": ["study_compare", "study_stability", "study_sweep", "study_value"],
    "api.trees": [
        "branch_tree",
        "calibrate_tree",
        "cross_trees",
        "generation_tree",
        "history_tree",
        "like_day_tree",
        "reduce_tree",
    ],
    "api.water_values": ["water_values"],
    "assets.asset": ["Content", "Flow", "GridAsset", "SeriesRange"],
    "assets.registration": ["register_kind"],
    "assets.state": ["State"],
    "assets.topology": ["Topology"],
    "desk.run": ["Morning"],
    "engine.parallel.ranks": ["mpi_ranks"],
    "errors": ["HydrobidError", "HydrobidWarning", "InfeasibleError", "InputError", "NoBidError"],
    "formats.dispatch": ["Dispatch"],
    "formats.examples": ["write_examples"],
    "formats.offers": ["Offers", "Settlement"],
    "formats.reserve_offer": ["ReserveOffer"],
    "formats.result": ["Result", "StoredResult", "read_result"],
    "formats.study_result": ["StudyResult"],
    "formats.topology": ["read_topology"],
    "formats.water_values": ["WaterValues"],
    "scenarios.tree": ["ScenarioTree"],
    "solve.settings": ["Progress"],
    "studies.retrofit.results": ["Simulated"],
    "version": ["__version__"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

TYPE_CHECKING = False  # even `typing` would delay the moment from which Ctrl-C is handled
if TYPE_CHECKING:  # the same names, for editors and type checkers. A test keeps the two alike.
    from hydrobid.api.bid import bid as bid
    from hydrobid.api.dispatch import dispatch as dispatch
    from hydrobid.api.inflow import read_inflows as read_inflows
    from hydrobid.api.inflow import with_inflows as with_inflows
    from hydrobid.api.inputs import fetch_prices as fetch_prices
    from hydrobid.api.inputs import read_prices as read_prices
    from hydrobid.api.inputs import read_tree as read_tree
    from hydrobid.api.inputs import write_prices as write_prices
    from hydrobid.api.inputs import write_tree as write_tree
    from hydrobid.api.morning import morning as morning
    from hydrobid.api.morning import renew_water_values as renew_water_values
    from hydrobid.api.morning import replan as replan
    from hydrobid.api.open_model import ExtensiveForm as ExtensiveForm
    from hydrobid.api.order import write_order as write_order
    from hydrobid.api.reduce import Reduction as Reduction
    from hydrobid.api.reduce import reduce_matrix as reduce_matrix
    from hydrobid.api.reserve_offer import reserve_offer as reserve_offer
    from hydrobid.api.rest_of_day import offer as offer
    from hydrobid.api.rest_of_day import settle as settle
    from hydrobid.api.shop import ShopImport as ShopImport
    from hydrobid.api.shop import import_shop as import_shop
    from hydrobid.api.signals import read_neighbours as read_neighbours
    from hydrobid.api.studies.backtest import Backtest as Backtest
    from hydrobid.api.studies.backtest import backtest as backtest
    from hydrobid.api.studies.evaluation import evaluate as evaluate
    from hydrobid.api.studies.simulation import simulate as simulate
    from hydrobid.api.studies.sizing import Sizing as Sizing
    from hydrobid.api.studies.sizing import size as size
    from hydrobid.api.studies.stochastic import study_compare as study_compare
    from hydrobid.api.studies.stochastic import study_stability as study_stability
    from hydrobid.api.studies.stochastic import study_sweep as study_sweep
    from hydrobid.api.studies.stochastic import study_value as study_value
    from hydrobid.api.trees import branch_tree as branch_tree
    from hydrobid.api.trees import calibrate_tree as calibrate_tree
    from hydrobid.api.trees import cross_trees as cross_trees
    from hydrobid.api.trees import generation_tree as generation_tree
    from hydrobid.api.trees import history_tree as history_tree
    from hydrobid.api.trees import like_day_tree as like_day_tree
    from hydrobid.api.trees import reduce_tree as reduce_tree
    from hydrobid.api.water_values import water_values as water_values
    from hydrobid.assets.asset import Content as Content
    from hydrobid.assets.asset import Flow as Flow
    from hydrobid.assets.asset import GridAsset as GridAsset
    from hydrobid.assets.asset import SeriesRange as SeriesRange
    from hydrobid.assets.registration import register_kind as register_kind
    from hydrobid.assets.state import State as State
    from hydrobid.assets.topology import Topology as Topology
    from hydrobid.desk.run import Morning as Morning
    from hydrobid.engine.parallel.ranks import mpi_ranks as mpi_ranks
    from hydrobid.errors import HydrobidError as HydrobidError
    from hydrobid.errors import HydrobidWarning as HydrobidWarning
    from hydrobid.errors import InfeasibleError as InfeasibleError
    from hydrobid.errors import InputError as InputError
    from hydrobid.errors import NoBidError as NoBidError
    from hydrobid.formats.dispatch import Dispatch as Dispatch
    from hydrobid.formats.examples import write_examples as write_examples
    from hydrobid.formats.offers import Offers as Offers
    from hydrobid.formats.offers import Settlement as Settlement
    from hydrobid.formats.reserve_offer import ReserveOffer as ReserveOffer
    from hydrobid.formats.result import Result as Result
    from hydrobid.formats.result import StoredResult as StoredResult
    from hydrobid.formats.result import read_result as read_result
    from hydrobid.formats.study_result import StudyResult as StudyResult
    from hydrobid.formats.topology import read_topology as read_topology
    from hydrobid.formats.water_values import WaterValues as WaterValues
    from hydrobid.scenarios.tree import ScenarioTree as ScenarioTree
    from hydrobid.solve.settings import Progress as Progress
    from hydrobid.studies.retrofit.results import Simulated as Simulated
    from hydrobid.version import __version__ as __version__
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"hydrobid.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
