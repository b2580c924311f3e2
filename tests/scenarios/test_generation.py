import numpy as np
import pandas as pd
import pytest

from hydrobid import HydrobidWarning, InputError, generation_tree


@pytest.fixture
def files(tmp_path):
    """Errors have a memory of 0.8. They are 1 MW wide at a forecast of 20, and 8 MW at 60."""
    rng, hours = np.random.default_rng(0), 6000
    noise = np.zeros(hours)
    for t in range(1, hours):
        noise[t] = 0.8 * noise[t - 1] + 0.6 * rng.normal()
    forecast = np.repeat([20.0, 60.0], hours // 2)
    actual = forecast + np.where(forecast > 40, 8, 1) * noise
    times = pd.date_range("2025-01-01", periods=hours, freq="h", tz="UTC", name="time")
    pd.DataFrame({"Forecast (MW)": forecast, "Actual (MW)": actual}, times).to_csv(
        tmp_path / "past.csv"
    )
    pd.DataFrame({"mw": np.repeat([20, 60], 12)}, times[:24]).to_csv(tmp_path / "ahead.csv")
    return tmp_path / "ahead.csv", tmp_path / "past.csv"


def test_errors_depend_on_the_forecast_level_and_on_the_error_before(files):
    paths = generation_tree(*files, capacity_mw=100, scenarios=3000).series["available:wind"][1:]
    assert paths[:, 8].std() == pytest.approx(1, rel=0.25)
    assert paths[:, 22].std() == pytest.approx(8, rel=0.25)
    assert np.corrcoef(paths[:, 21], paths[:, 22])[0, 1] == pytest.approx(0.8, abs=0.1)


def test_the_forecast_has_its_own_weight_and_paths_stay_within_the_capacity(files):
    fan = generation_tree(*files, capacity_mw=62, scenarios=40, name="north")
    assert (fan.scenarios[0], fan.probability[0]) == ("forecast", 0.8)
    assert fan.probability[1:] == pytest.approx(0.005)
    assert fan.series["available:north"][0, 11:13].tolist() == [20, 60]
    assert fan.series["available:north"].max() == 62
    assert generation_tree(*files, capacity_mw=62, scenarios=40, name="north").data.equals(fan.data)


def test_gaps_are_left_out_and_a_wrong_scale_is_refused(files):
    ahead, past = files
    past.write_text(past.read_text().replace(",20.0,", ",,", 3))
    with pytest.warns(HydrobidWarning, match="3 rows without"):
        generation_tree(ahead, past, capacity_mw=100)
    with pytest.raises(InputError, match="outside 0 to `capacity_mw` 50"):
        generation_tree(ahead, past, capacity_mw=50)
    with pytest.raises(InputError, match='Did you mean "Actual'):
        generation_tree(ahead, past, capacity_mw=100, actual_column="actual mw")
