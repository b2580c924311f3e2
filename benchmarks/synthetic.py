"""Synthetic scenario trees. `python -m benchmarks.synthetic` writes those in trees/ again."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import hydrobid

ZONE = "Europe/Oslo"


def wandering(rng: np.random.Generator, paths: int, hours: int, memory: float) -> np.ndarray:
    """Noise that starts at zero, and tends to a standard deviation of one."""
    steps = rng.normal(0, np.sqrt(1 - memory**2), (paths, hours))
    for hour in range(1, hours):
        steps[:, hour] += memory * steps[:, hour - 1]
    return steps


def daily_shape(hours: int) -> np.ndarray:
    """Cheap nights, and peaks in the morning and the evening."""
    clock = np.arange(hours) % 24
    peaks = ((8, 0.45, 2.0), (18, 0.55, 2.5), (3, -0.25, 2.5))
    return 0.9 + sum(height * np.exp(-(((clock - at) / width) ** 2)) for at, height, width in peaks)


def price_paths(rng: np.random.Generator, paths: int, hours: int, mean: float) -> np.ndarray:
    """The first day is known."""
    level = 0.17 * rng.normal(size=(paths, 1)) + 0.14 * wandering(rng, paths, hours - 24, 0.97)
    level += 0.08 * wandering(rng, paths, hours - 24, 0.7)
    return mean * daily_shape(hours) * np.exp(np.pad(level, ((0, 0), (24, 0))))


def tree_of(series: dict[str, np.ndarray], day: str, minutes: int = 60) -> hydrobid.ScenarioTree:
    """`day` is the bid day, which is the second day."""
    start = pd.Timestamp(day, tz=ZONE) - pd.DateOffset(days=1)
    times = pd.date_range(start, periods=series["price"].shape[1], freq=f"{minutes}min")
    variables = {name: (("scenario", "time"), values.round(2)) for name, values in series.items()}
    return hydrobid.ScenarioTree(xr.Dataset(variables, {"time": times.tz_convert(None)}))


def fan(
    prices: int,
    inflows: int | None = None,
    *,
    reservoir: str | None = "lower",
    mean_price: float = 48,
    mean_inflow_m3s: float = 18,
    day: str = "2026-10-14",
    days: int = 7,
    minutes: int = 60,
    seed: int = 0,
) -> hydrobid.ScenarioTree:
    """Price paths, each with an inflow of its own or else crossed with `inflows` paths."""
    rng, hours, steps = np.random.default_rng(seed), 24 * days, 60 // minutes
    price = price_paths(rng, prices, hours, mean_price).repeat(steps, axis=1)
    if steps > 1:
        price[:, 24 * steps :] *= np.exp(rng.normal(0, 0.03, price[:, 24 * steps :].shape))
    wetness = np.pad(wandering(rng, inflows or prices, hours - 24, 0.97), ((0, 0), (24, 0)))
    inflow_m3s = (mean_inflow_m3s * np.exp(0.5 * wetness)).repeat(steps, axis=1)
    if inflows:
        price, inflow_m3s = price.repeat(inflows, axis=0), np.tile(inflow_m3s, (prices, 1))
    series = {"price": price} | ({f"inflow:{reservoir}": inflow_m3s} if reservoir else {})
    return tree_of(series, day, minutes)


def multistage(seed: int = 0) -> hydrobid.ScenarioTree:
    """Four branches when the bid day starts, each split in two at its noon and again at its end."""
    rng, hours = np.random.default_rng(seed), 96
    level = np.zeros((16, hours))
    for start, branches in ((24, 4), (36, 8), (48, 16)):
        news = 0.12 * rng.normal(size=(branches, 1)) + 0.06 * wandering(
            rng, branches, hours - start, 0.9
        )
        level[:, start:] += news.repeat(16 // branches, axis=0)
    return tree_of({"price": 48 * daily_shape(hours) * np.exp(level)}, "2026-10-14")


def wind_history(hours: int, capacity_mw: float = 100, seed: int = 0) -> pd.DataFrame:
    """A forecast and its outcome, from New York's midnight on 2026-02-01."""
    rng = np.random.default_rng(seed)
    foreseen, surprise = (wandering(rng, 1, hours, memory)[0] for memory in (0.97, 0.85))

    def power_mw(windiness: np.ndarray) -> np.ndarray:
        return (capacity_mw / (1 + np.exp(0.8 - 1.8 * windiness))).round(1)

    columns = {"forecast_mw": power_mw(foreseen), "actual_mw": power_mw(foreseen + 0.3 * surprise)}
    return pd.DataFrame(columns, _new_york_hours(hours))


def price_history(hours: int, seed: int = 0) -> pd.Series:
    rng, times = np.random.default_rng(seed), _new_york_hours(hours)
    level = 0.15 * wandering(rng, 1, hours, 0.98)[0] + 0.08 * wandering(rng, 1, hours, 0.6)[0]
    shape = daily_shape(24)[times.hour] ** np.where(times.day_of_week < 5, 1.3, 0.8)
    return pd.Series((30 * shape * np.exp(level)).round(2), times, name="price")


def _new_york_hours(hours: int) -> pd.DatetimeIndex:
    return pd.date_range("2026-02-01", periods=hours, freq="h", tz="America/New_York", name="time")


def write_wind_inputs(folder: Path, day: str, seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    """What is known before `day`. Returns a year of all that happens."""
    wind, prices = wind_history(365 * 24, seed=seed), price_history(365 * 24, seed)
    known = wind.index.get_loc(pd.Timestamp(day, tz=wind.index.tz))
    wind[:known].to_csv(folder / "wind-history.csv")
    wind[known : known + 48]["forecast_mw"].to_csv(folder / "wind-forecast.csv")
    hydrobid.write_prices(prices[:known], folder / "new-york-prices.csv")
    return wind, prices


def wind_battery_fan(
    folder: Path, day: str, prices: int, winds: int, seed: int = 0
) -> hydrobid.ScenarioTree:
    """From the inputs in a folder, as the how-to page makes it."""
    past = hydrobid.read_prices(folder / "new-york-prices.csv", market="nyiso")
    inputs = folder / "wind-forecast.csv", folder / "wind-history.csv"
    paths = hydrobid.generation_tree(
        *inputs, capacity_mw=100, scenarios=199, forecast_weight=0.2, seed=seed
    )
    return hydrobid.cross_trees(
        hydrobid.like_day_tree(past, day, scenarios=prices), hydrobid.reduce_tree(paths, winds)
    )


def write_examples(folder: Path) -> None:
    examples = {
        "two-reservoir": fan(20),
        "skelleftealven": fan(5, reservoir="Rengard", mean_price=25, mean_inflow_m3s=22, days=4),
        "battery": fan(20, reservoir=None, days=3, minutes=15, seed=1),
        "multistage": multistage(),
        "pumped-storage": fan(20, reservoir=None, days=4, seed=2),
    }
    for name, tree in examples.items():
        hydrobid.write_tree(tree, folder / f"{name}.csv")
    write_wind_inputs(folder, "2026-04-15")
    hybrid = wind_battery_fan(folder, "2026-04-15", prices=6, winds=8)
    hydrobid.write_tree(hybrid, folder / "wind-battery.csv", market="nyiso")


def write_system_series(folder: Path, days: int = 14) -> None:
    """The load of area 1 and the wind of the three-bus system."""
    times, wind = (
        pd.date_range("2026-01-01", periods=24 * days, freq="h"),
        wind_history(24 * days, seed=3),
    )
    clock = {"Year": times.year, "Month": times.month, "Day": times.day, "Period": times.hour + 1}
    load_mw = 140 * daily_shape(len(times))
    surprise = 1 + 0.02 * wandering(np.random.default_rng(3), 1, len(times), 0.8)[0]
    for name, factor, column in (
        ("day_ahead", 1, "forecast_mw"),
        ("real_time", surprise, "actual_mw"),
    ):
        table = pd.DataFrame(clock | {"1": factor * load_mw, "wind": wind[column].to_numpy()})
        table.round(1).to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    write_examples(Path(__file__).parent.parent / "trees")
    write_system_series(Path(__file__).parent.parent / "hydrobid/examples/studies/three-bus")
