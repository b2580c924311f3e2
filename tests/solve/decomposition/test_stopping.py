import pytest

from hydrobid.options import BidOptions
from hydrobid.solve.decomposition.stopping import Level, StoppingRule
from hydrobid.solve.settings import Progress, Target

PUMP, DIVE, BRANCH, EXTENSIVE, STOP = Level
LARGE = 500_000  # columns


@pytest.mark.parametrize(
    ("must_reach_gap", "columns", "objective", "gaps", "levels"),
    [
        (False, LARGE, 20_000, [90], [STOP]),  # little money
        (False, LARGE, 400, [90, 40, 3], [PUMP, PUMP, STOP]),  # but not for a small plant
        (False, LARGE, 1e6, [3000, 1500, 1400], [PUMP, PUMP, STOP]),  # a stall
        (False, LARGE, 1e6, [650, 560], [PUMP, STOP]),  # a round that won little
        (False, LARGE, 1e6, [50_000, 49_000, 48_000], [PUMP, DIVE, STOP]),  # far from the bound
        (True, LARGE, 20_000, [90, 89, 88, 87], [PUMP, DIVE, BRANCH, EXTENSIVE]),
        (True, 10 * LARGE, 20_000, [90, 89, 88, 87], [PUMP, DIVE, BRANCH, STOP]),
        (False, 1000, 20_000, [90, 89], [DIVE, EXTENSIVE]),
    ],
)
def test_what_follows_each_round(must_reach_gap, columns, objective, gaps, levels):
    rule, found = StoppingRule(Target(5e-4, must_reach_gap), columns), []
    for gap in gaps:
        rule.after_round(Progress("", objective, objective + gap), 5e-4 * objective)
        found.append(rule.level)
    assert found == levels


@pytest.mark.parametrize(
    ("must_reach_gap", "objective", "distance", "allowed"),
    [
        (True, 16e6, 10_000, 8000),  # a gap that the user gave keeps its meaning
        (False, 16e6, 10_000, 3500),  # 35 % of the distance
        (False, 16e6, 500, 1000),  # but no less than a round is worth
        (False, 1e6, 10_000, 500),  # and no more than 0.05 %
    ],
)
def test_the_gap_that_is_aimed_at(must_reach_gap, objective, distance, allowed):
    target = Target(5e-4, must_reach_gap)
    assert target.allowed(objective, objective + distance) == pytest.approx(allowed)


@pytest.mark.parametrize(("gap_money", "level"), [(1900, Level.STOP), (9000, Level.PUMP)])
def test_a_morning_goes_on_while_a_small_gap_is_much_money(gap_money, level):
    rule = StoppingRule(Target.of(BidOptions(quick=True)), columns=10**6)
    rule.after_round(Progress("", 2e7, 2e7 + gap_money), allowed=1000)
    assert rule.level == level
