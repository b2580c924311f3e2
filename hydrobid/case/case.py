"""Everything that the equations need, checked and joined into one value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, timedelta, tzinfo
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.limits import RAMPS, OperatingLimit
from hydrobid.assets.outage import GRID, Outage, outage_caps_mw
from hydrobid.assets.state import State
from hydrobid.assets.timed import over
from hydrobid.assets.topology import Topology
from hydrobid.case.connection import Connection
from hydrobid.case.extension import Extension
from hydrobid.case.flow_laws import end_shares
from hydrobid.case.head.shared_conduit import SharedConduit, shared_conduits
from hydrobid.case.plant_machine import PlantMachine, plant_machines
from hydrobid.case.policy import Policy
from hydrobid.case.reserves import Requirement, reserve_requirements, steepest_m3s_per_mw
from hydrobid.case.water_bounds import WaterBounds
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon, Transit, day_at, midnight_s, wall_clock_s
from hydrobid.market.settlement import deviation_prices
from hydrobid.scenarios.risk import Risk
from hydrobid.scenarios.tree import ScenarioTree, subtree

# A solution's values by (section, asset, variable), each by scenario and period.
Values = Mapping[tuple[str, str, str], Floats]

LEAST_PRICE_SCALE = 100  # so that penalties still bite on a day of very low prices
MOST_SWITCHING_PRICES = 8  # each takes two solves, and two of the bid's columns


@dataclass(frozen=True, eq=False)
class BidGroup:
    """The assets behind one bid."""

    assets: tuple[str, ...]
    obligation_mw: Floats  # by period, with its load and the trades in periods that are open
    committed_mw: Floats  # by period: what is sold already, or NaN
    load_mw: Floats  # the part of the obligation that does not pass the grid connection


@dataclass(frozen=True, eq=False)
class RiverParts:
    """What follows from the topology alone."""

    topology: Topology

    @cached_property
    def machines(self) -> dict[tuple[str, str], PlantMachine]:
        return plant_machines(self.topology)

    @cached_property
    def shared_conduits(self) -> dict[str, SharedConduit]:
        return shared_conduits(self.topology, self.machines)

    @cached_property
    def m3s_per_mw(self) -> dict[tuple[str, str], float]:
        names = {name for reserve in self.topology.reserves.values() for name in reserve.names}
        machines = (machine for machine in self.machines.values() if machine.name in names)
        return {machine.key: steepest_m3s_per_mw(self.topology, machine) for machine in machines}


@dataclass(frozen=True, eq=False)
class Case:
    topology: Topology
    tree: ScenarioTree
    zone: tzinfo
    day: date
    groups: Mapping[str, BidGroup]
    given: Mapping[str, Floats]  # by scenario and period, under the names that the model knows
    state: State | None = None  # whose levels are in the topology, and whose flows are under way
    may_deviate: bool = False  # in any period, and not only from what is sold already
    relax: bool = True
    relaxes_all: bool = False  # the bid day too, where a rough plan must do
    risk: Risk = Risk()  # noqa: RUF009 (it is frozen)
    intraday_factor: float = 0
    curve_days: int = 1
    step_starts: Sequence[Floats] | None = None  # by curve period: where each later step begins
    price_points: Floats | None = None  # between which the volumes are interpolated
    bids_throughout: bool = False  # in every period, and not for one day
    open_reserves: tuple[str, ...] = ()  # whose sale is still to be decided
    reserves_give_way: bool = False  # as a last resort, once nothing can be bid differently
    limits_give_way: bool = False  # the hard ones, likewise
    outages: tuple[Outage, ...] = ()
    is_sold: bool = False  # all periods to the end of `day`, so that they only need a plan
    holds_position: bool = False  # what is sold already is delivered, whatever deviating would earn
    # By section and asset, the plan that stands. It is NaN in periods that have none.
    standing_mw: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    extension: Extension | None = None
    _parts: RiverParts | None = None  # which a changed case keeps, since they take long to find

    def __post_init__(self) -> None:
        if self._parts is None or self._parts.topology is not self.topology:
            object.__setattr__(self, "_parts", RiverParts(self.topology))

    @classmethod
    def bare(cls, topology: Topology, tree: ScenarioTree) -> Case:
        """A case without a market: it bids in every period, and takes the series as named."""
        nothing, periods = np.zeros(len(tree.horizon)), tree.horizon
        group = BidGroup(topology.traders, nothing, nothing + np.nan, nothing)
        day = day_at(periods.starts_s[0], UTC)
        return cls(topology, tree, UTC, day, {"all": group}, tree.series, bids_throughout=True)

    def of_scenarios(self, scenarios: Ints, weights: Floats | None = None) -> Case:
        """With only these scenarios, whose probabilities by default keep their proportions."""
        weights = self.tree.probability[scenarios] if weights is None else weights
        given = {name: values[scenarios] for name, values in self.given.items()}
        return replace(self, tree=subtree(self.tree, scenarios, weights), given=given)

    @property
    def horizon(self) -> Horizon:
        return self.tree.horizon

    @cached_property
    def days(self) -> list[date]:
        return self.horizon.days(self.zone)

    @cached_property
    def bid_periods(self) -> range:
        """The bid day, or else all the sold periods that are to be planned."""
        if self.bids_throughout:
            return range(len(self.horizon))
        midnights_s = [midnight_s(self.day + timedelta(later), self.zone) for later in (0, 1)]
        start, stop = self.horizon.starts_s.searchsorted(midnights_s).tolist()
        return range(0 if self.is_sold else start, stop)

    @cached_property
    def curve_periods(self) -> range:
        """The periods whose volumes must form a curve: the bid day, and maybe the day after."""
        if self.bids_throughout:
            return self.bid_periods
        after = self.day + timedelta(self.curve_days)
        return range(self.bid_periods.start, sum(day < after for day in self.days))

    @property
    def whole_periods(self) -> range:
        """The periods in which on/off and charge-or-discharge are whole numbers."""
        if self.relaxes_all:
            return range(0)
        return range(self.bid_periods.stop if self.relax else len(self.horizon))

    @property
    def window_stop(self) -> int:
        """The end of the periods that bear closely on the whole numbers: one day after them."""
        edges_s = self.horizon.edges_s
        return int(edges_s.searchsorted(edges_s[self.whole_periods.stop] + 24 * SECONDS_PER_HOUR))

    @property
    def machines(self) -> dict[tuple[str, str], PlantMachine]:
        assert self._parts is not None
        return self._parts.machines

    @cached_property
    def reserves(self) -> dict[str, Requirement]:
        return reserve_requirements(self.topology, self.machines, self.given)

    @cached_property
    def providers_with_head(self) -> list[PlantMachine]:
        names = {name for reserve in self.topology.reserves.values() for name in reserve.names}
        return [m for m in self.machines.values() if m.places and m.name in names]

    def m3s_per_mw(self, machine: PlantMachine) -> float:
        """The most water that one MW of a provider's reserve can take."""
        assert self._parts is not None
        return self._parts.m3s_per_mw[machine.key]

    def over(self, value: float) -> Floats:
        """By period, for a key of the topology that may have a timetable."""
        return over(value, self.horizon, self.zone)

    @cached_property
    def connection(self) -> Connection:
        return Connection.of(self.topology.grid, self.horizon, self.zone, self.cap_mw(GRID))

    @cached_property
    def switching_prices(self) -> list[float]:
        """The prices at which some asset starts or stops on the bid day, whatever else happens."""
        assets, tariff = self.topology.grid_assets.values(), self.connection.export_tariff
        by_asset = (asset.switching_prices(self.over, tariff) for asset in assets)
        prices = np.unique(
            [
                p
                for by_period in by_asset
                for p in by_period[self.bid_periods.start : self.bid_periods.stop]
            ]
        )
        kept = np.linspace(0, len(prices) - 1, min(len(prices), MOST_SWITCHING_PRICES))
        return prices[kept.round().astype(np.int64)].tolist()

    def cap_mw(self, *names: str) -> Floats:
        """By period, the most MW that the outages of any of these assets leave."""
        caps_mw = [self._caps_mw[name] for name in names if name in self._caps_mw]
        return np.min([np.full(len(self.horizon), np.inf), *caps_mw], axis=0)

    @cached_property
    def _caps_mw(self) -> dict[str, Floats]:
        return outage_caps_mw(self.outages, self.horizon)

    def trading_starts(self, period_h: int) -> dict[int, int]:
        """For each period of the bid day, the first of those that are sold together with it."""
        starts_s = self.horizon.starts_s[self.bid_periods]
        # Longer products follow the clock. The hour that comes twice is sold twice.
        clock_s = wall_clock_s(starts_s, self.zone) if period_h > 1 else starts_s
        numbers = (clock_s - clock_s[0]) // (period_h * SECONDS_PER_HOUR)
        firsts = self.bid_periods.start + numbers.searchsorted(numbers)
        return dict(zip(self.bid_periods, firsts.tolist(), strict=True))

    @property
    def asset_count(self) -> int:
        """Units, pumps, and the assets beside the river."""
        return len(self.machines) + len(self.topology.grid_assets)

    @cached_property
    def policy(self) -> Policy:
        return Policy(
            scenarios=len(self.tree.scenarios),
            periods=len(self.horizon),
            bid_periods=len(self.bid_periods),
            assets=self.asset_count,
            machines=len(self.machines),
            is_nonlinear=self.is_nonlinear,
            may_overflow=any(r.spills_only_when_full for r in self.topology.reservoirs.values()),
            holds_reserves=bool(self.reserves),
        )

    @cached_property
    def rules(self) -> dict[str, tuple[OperatingLimit, str]]:
        return self.topology.rules

    @cached_property
    def level_ramps(self) -> list[str]:
        """The reservoirs whose level may change only so fast."""
        ramps = (limit for limit, rule in self.rules.values() if rule in RAMPS)
        return list(dict.fromkeys(limit.asset for limit in ramps if limit.quantity == "level_m"))

    @cached_property
    def is_nonlinear(self) -> bool:
        return (
            bool(self.level_ramps)
            or any(machine.places for machine in self.machines.values())
            or any(gate.flow_curve for gate in self.topology.gates.values())
            or any(network.loops for network in self.topology.networks)
        )

    @cached_property
    def water_bounds(self) -> WaterBounds:
        return WaterBounds(self.topology, self.horizon.hours, self.given, self.state)

    @cached_property
    def end_shares(self) -> dict[str, Floats]:
        return end_shares(self.topology, self.horizon.hours)

    @property
    def shared_conduits(self) -> dict[str, SharedConduit]:
        assert self._parts is not None
        return self._parts.shared_conduits

    @property
    def price(self) -> Floats:
        return self.tree.series["price"]

    @cached_property
    def price_scale(self) -> float:
        """The price that a cost must pass, if it is to outweigh any sale."""
        return max(float(np.abs(self.price).max()), LEAST_PRICE_SCALE)

    @cached_property
    def bid_rank(self) -> Floats:
        """By scenario and curve period. A higher rank sells no less, and an equal rank the same."""
        price = self.price[:, self.curve_periods]
        if self.step_starts is None:
            return price
        steps = zip(self.step_starts, price.T, strict=True)
        return np.transpose([starts.searchsorted(p, side="right") for starts, p in steps])

    @property
    def has_imbalance(self) -> bool:
        """Whether any deviation has a price."""
        return "surplus_ratio" in self.given

    @property
    def has_premium(self) -> bool:
        return any(asset.has_premium for asset in self.topology.grid_assets.values())

    def series(
        self, scenarios: int | slice = slice(None), instead: Mapping[str, Floats] | None = None
    ) -> dict[str, Floats]:
        """All that differs between scenarios, by period, in the form that the equations use."""
        series = {name: values[scenarios] for name, values in self.given.items()}
        series |= instead or {}
        if self.has_imbalance:
            markets = [series[name] for name in ("price", "intraday_price") if name in series]
            ratios = series.pop("surplus_ratio"), series.pop("shortfall_ratio")
            series["surplus_price"], series["shortfall_price"] = deviation_prices(markets, *ratios)
        if self.has_premium:
            series["earns_premium"] = (series["price"] >= 0).astype(float)
        for name, reciprocal in self._reciprocals.items():
            if name in series:
                series[reciprocal] = 1 / series.pop(name)
        return series

    def series_of(self, asset: str) -> dict[str, Floats]:
        """The tree's series for one asset beside the river, by the names that its kind declares."""
        names = {name: f"{name}:{asset}" for name in self.topology.grid_assets[asset].series_ranges}
        return {name: self.given[full] for name, full in names.items() if full in self.given}

    @cached_property
    def _reciprocals(self) -> dict[str, str]:
        return {
            name: f"{allowed.reciprocal}:{name.partition(':')[2]}"
            for name, allowed in self.topology.asset_series.items()
            if allowed.reciprocal
        }

    def transit(self, delay_h: float) -> Transit:
        if delay_h not in self._transits:
            self._transits[delay_h] = self.horizon.transit(delay_h)
        return self._transits[delay_h]

    @cached_property
    def _transits(self) -> dict[float, Transit]:
        return {}
