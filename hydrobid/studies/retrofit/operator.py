"""One day in Prescient, the production cost model, with the plant's offers in place of its wind.

Prescient gives a renewable one price. So each step of an offer is a renewable of its own, at the
plant's bus. Every day is a run of its own, which starts from the last day's thermal units.
"""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import HydrobidError, InputError, NoBidError, quoted
from hydrobid.market.curve import Curve
from hydrobid.studies.retrofit.grid import Grid, Thermal
from hydrobid.studies.retrofit.plant import MOST_STEPS
from hydrobid.studies.retrofit.prescient_solver import registered_highs
from hydrobid.studies.retrofit.trading import TradingDay

COMMITMENT_H = 36  # the unit commitment's horizon: longer sees more of tomorrow, and is slower


@dataclass(frozen=True)
class Operator:
    reserve_factor: float
    shortfall_price: float
    gap: float

    def run_day(self, grid: Grid, day: date, thermal: Thermal | None, plant: TradingDay) -> Thermal:
        """Simulate a day, and return the thermal units' state at its end."""
        with TemporaryDirectory(prefix="hydrobid-") as folder, chdir(folder), _quietly():
            from prescient.simulator import Prescient

            engine = import_module("prescient.engine.egret.egret_plugin")  # only after the above
            engine.create_sced_instance.shutdown_curves.clear()  # which would outlive a run
            grid.write_day(Path(folder), day, thermal)
            simulator = Prescient()
            plugin = _Plugin(grid.generator, plant)
            try:
                simulator.simulate(**self._options(day, plugin))
            except HydrobidError:
                raise
            except Exception as error:
                raise _explained(error, day, plugin.has_started) from None
        state = simulator.data_manager.current_state
        return {
            name: (state.get_initial_generator_state(name), state.get_initial_power_generated(name))
            for name in plugin.thermal_units
        }

    def _options(self, day: date, plugin: _Plugin) -> dict[str, Any]:
        solver = registered_highs()
        module = ModuleType("hydrobid_plugin")
        vars(module).update(get_configuration=lambda key: None, register_plugins=plugin.register)
        return {
            "data_path": ".",
            "output_directory": "prescient",
            "start_date": day,
            "num_days": 1,
            "simulate_out_of_sample": True,
            "ruc_execution_hour": 0,
            "ruc_horizon": COMMITMENT_H,
            "run_ruc_with_next_day_data": True,
            "reserve_factor": self.reserve_factor,
            "price_threshold": self.shortfall_price,
            "reserve_price_threshold": self.shortfall_price / 10,
            "compute_market_settlements": True,
            "day_ahead_pricing": "LMP",
            "deterministic_ruc_solver": solver,
            "deterministic_ruc_solver_options": {"mip_rel_gap": self.gap},
            "sced_solver": solver,
            "disable_stackgraphs": True,
            "plugin": {"hydrobid": {"module": module}},
        }


def require_prescient() -> None:
    if find_spec("prescient") is None:
        problem = 'it needs Prescient. In hydrobid\'s folder, run: pip install ".[market]"'
        raise InputError.single("the simulation", "", problem)


class _Plugin:
    def __init__(self, generator: str, plant: TradingDay) -> None:
        self._generator, self._plant, self._bus = generator, plant, ""
        self._steps = [f"{generator} step {k + 1}" for k in range(MOST_STEPS)]
        self.thermal_units: list[str] = []
        self.has_started = False

    def register(self, context: Any, *_: object) -> None:
        context.register_before_ruc_solve_callback(self._before_commitment)
        context.register_after_ruc_generation_callback(self._after_commitment)
        context.register_before_operations_solve_callback(self._before_dispatch)
        context.register_after_operations_callback(self._after_dispatch)

    def _before_commitment(self, options: Any, simulator: Any, model: Any, *_: object) -> None:
        self.has_started = True
        self.thermal_units = [n for n, _ in model.elements("generator", generator_type="thermal")]
        self._offer(model, self._plant.day_ahead_offers(COMMITMENT_H))

    def _after_commitment(self, options: Any, simulator: Any, plan: Any, *_: object) -> None:
        prices = np.array([plan.ruc_market.day_ahead_prices[self._bus, t] for t in range(24)])
        self._plant.day_ahead_cleared(
            prices, self._cleared_mw(plan.deterministic_ruc_instance)[:24]
        )

    def _before_dispatch(self, options: Any, simulator: Any, model: Any) -> None:
        self._offer(model, [self._plant.offer()])

    def _after_dispatch(self, options: Any, simulator: Any, model: Any, priced: Any) -> None:
        def total(kind: str, key: str) -> float:
            return float(sum(element[key]["values"][0] for _, element in model.elements(kind)))

        system = {
            "system_load_mw": total("load", "p_load"),
            "system_generation_mw": total("generator", "pg"),
            "system_unserved_mw": total("bus", "p_balance_violation"),
        }
        price = priced.data["elements"]["bus"][self._bus]["lmp"]["values"][0]
        self._plant.dispatched(float(price), float(self._cleared_mw(model)[0]), system)

    def _offer(self, model: Any, curves: Sequence[Curve]) -> None:
        generators = model.data["elements"]["generator"]
        original = generators[self._generator]
        self._bus = original["bus"]
        widths_mw, prices = np.zeros((2, MOST_STEPS, len(curves)))
        for t, curve in enumerate(curves):
            widths_mw[: len(curve.prices), t] = np.diff(curve.volumes_mw, prepend=0).clip(min=0)
            prices[: len(curve.prices), t] = curve.prices
        for name, width_mw, price in zip(
            self._steps, widths_mw.tolist(), prices.tolist(), strict=True
        ):
            generators[name] = original | {
                "p_min": 0.0,
                "p_max": _series(width_mw),
                "p_cost": _series(price),
            }
        original["p_max"] = _series([0.0] * len(curves))
        if isinstance(original.get("p_min"), dict):
            original["p_min"] = _series([0.0] * len(curves))

    def _cleared_mw(self, model: Any) -> Floats:
        generators = model.data["elements"]["generator"]
        return np.sum([generators[name]["pg"]["values"] for name in self._steps], axis=0)


def _series(values: list[float]) -> dict[str, Any]:
    return {"data_type": "time_series", "values": values}


def _explained(error: Exception, day: date, has_started: bool) -> HydrobidError:
    said = f"{type(error).__name__}: {quoted(error)}"
    if not has_started:
        problem = f"Prescient cannot read it ({said}). Compare its tables with the example's."
        return InputError.single("the system", "", problem)
    return NoBidError(
        f"Prescient failed on {day} ({said}). The days before it are kept. "
        "Check the generators' limits, costs and initial status."
    )


@contextmanager
def _quietly() -> Iterator[None]:
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(level)
