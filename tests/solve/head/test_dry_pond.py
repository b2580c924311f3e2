"""A small pond that is run dry to hold a reserve, where the true heads need more water."""

from types import SimpleNamespace

import numpy as np
import pytest
import yaml

import hydrobid
from benchmarks.mornings import write_obligations
from hydrobid.case.head.levels import Levels
from tests.builders import lake, one_plant


def test_a_share_of_the_deepest_drawdown_is_kept_back():
    """The second scenario falls from 6 to 1, and the first only from 4 to 2."""
    river = one_plant() | {"reservoirs": {"lake": lake(initial_volume_mm3=4, min_volume_mm3=1)}}
    case = SimpleNamespace(topology=hydrobid.Topology.from_dict(river))
    levels = Levels(case, {("reservoirs", "lake", "volume_mm3"): np.array([[3.0, 2], [6, 1]])})
    assert levels.sparing(0.1)["least volume:lake"].tolist() == [[1.5, 1.5]] * 2
    assert levels.sparing(0.9)["least volume:lake"].max() == 4  # no more than it starts with


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydrobid.HydrobidWarning")
def test_a_real_morning_converges_and_passes_the_check(shared, tmp_path):
    river, day = shared / "data/rivers/seven-units.yaml", "2025-12-17"
    prices = [str(path) for path in (shared / "data/prices").glob("nordic_*.csv")]
    keys = {"topology": str(river), "prices": prices, "area": "NO5", "out": "days"}
    file = tmp_path / "morning.yaml"
    file.write_text(yaml.safe_dump(keys | write_obligations(river, day, tmp_path)))
    summary = hydrobid.morning(file, day=day).result.summary
    assert summary["head"]["converged"]
    assert not any("The check found" in warning for warning in summary["warnings"])
