import pytest

from hydrobid import InputError
from tests.builders import day_of, one_plant, solved, tree


def test_the_bid_day_is_the_first_whole_day_on_which_prices_differ():
    assert (
        solved(one_plant(), tree(day_of(1, 72), day_of(1, 72, t30=2))).summary["day"]
        == "2026-06-11"
    )
    assert solved(one_plant(), tree(day_of(1, 72))).summary["day"] == "2026-06-10"


def test_a_series_finds_its_asset_in_any_case():
    assert solved(one_plant(), tree(day_of(0), inflow_LAKE=10)).profit == pytest.approx(34_560)


def test_a_series_of_the_users_own_is_named_as_unused():
    (warning,) = solved(one_plant(), tree(day_of(50), temperature=4)).summary["warnings"]
    assert '"temperature"' in warning


def test_a_period_that_looks_like_a_lost_row_is_pointed_out():
    gap = tree(day_of(50, 28), hours=[1] * 25 + [2, 1, 1])
    (warning,) = solved(one_plant(), gap).summary["warnings"]
    assert "2026-06-11T01:00+02:00" in warning


@pytest.mark.parametrize(
    ("scenarios", "options", "words"),
    [
        (tree(day_of(1), inflow_lak=1), {}, 'Did you mean "inflow:lake"'),
        (tree(day_of(1), inflow=1), {}, 'Did you mean "inflow:lake"'),
        (tree(day_of(1, t2=4000.5)), {}, "4000.5 is outside nordpool's limits"),
        (tree(day_of(-550), start="2026-05-28"), {}, "-500 to 4000"),
        (tree(day_of(1)), {"day": "2026-06-11"}, "does not cover the bid day 2026-06-11"),
        (tree(day_of(1, 23)), {}, "does not cover any market day"),
        (tree(day_of(1, 12), hours=2), {}, "lasts 120 minutes"),
        (tree(day_of(1, 96), hours=0.25, start="2025-09-30"), {}, "lasts 15 minutes"),
        (tree(day_of(1), day_of(2), obligation=[[1], [2]]), {}, "an obligation is fixed"),
        (tree(day_of(1)), {"groups": "named"}, "names no groups"),
        (tree(day_of(1)), {"columns": 201}, "at most 200 prices"),
        (tree(day_of(1)), {"columns": 1, "gap": -1}, "2 faults"),
        (tree(day_of(1)), {"imbalance": (1.5, 0.5)}, "a deviation could pay"),
        (tree(day_of(1)), {"day": "10.6"}, "Write it as 2024-10-16"),
    ],
)
def test_what_does_not_fit_is_refused(scenarios, options, words):
    with pytest.raises(InputError, match=words):
        solved(one_plant(), scenarios, **options)
