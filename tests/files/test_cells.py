from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from hydrobid.files.numbers import parse_numbers
from hydrobid.files.times import Calendar, parse_times

OSLO = Calendar(ZoneInfo("Europe/Oslo"))


def utc(*cells, calendar=OSLO):
    times_s, problems = parse_times(cells, calendar)
    assert problems == {}
    return pd.to_datetime(times_s, unit="s").strftime("%m-%d %H:%M").tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "2024-10-16T13:00+02:00",
        "2024-10-16 11:00:00Z",
        "2024-10-16T16:30:00.000+0530",
        "2024-10-16 11:00 UTC",
        "2024-10-16 13:00 (CEST)",
        "2024-10-16 13:00 CET",
        "2024-10-16 07:00 -04",
        "2024/10/16 13:00",
        "20241016T1300",
        "16.10.2024 13:00",
        "16.10.24 kl. 13.00",
        "16/10/2024 13:00",
        "16-10-2024 13:00:00",
        "10/16/2024 1:00 PM",
        "16-Oct-2024 13:00",
        "16. okt. 2024 13:00",
        "Wednesday, October 16, 2024 1:00 pm",
        "45581.5416666667",
        "1729076400",
    ],
)
def test_spellings_of_one_moment(cell):
    assert utc(cell) == ["10-16 11:00"]


def test_midnight():
    assert utc("2024-10-16", "2024-10-15 24:00", "10/16/2024 12:00 AM") == ["10-15 22:00"] * 3


def test_the_order_of_day_and_month_comes_from_the_other_rows():
    assert utc("12/06/2026 12:00", "13/06/2026 12:00") == ["06-12 10:00", "06-13 10:00"]
    assert utc("06/10/2026 12:00", "06/11/2026 12:00") == ["06-10 10:00", "06-11 10:00"]
    assert utc("06/06/2026 12:00", "07/06/2026 12:00") == ["06-06 10:00", "06-07 10:00"]


def test_an_ambiguous_date_says_how_to_settle_it():
    (problem,) = parse_times(["03/04/2026 12:00", "03/04/2026 13:00"], OSLO)[1].values()
    assert "ambiguous" in problem
    assert "`date_order`" in problem
    assert utc("03/04/2026 12:00", calendar=Calendar(OSLO.zone, "mdy")) == ["03-04 11:00"]


def test_the_repeated_autumn_hour_is_told_apart_by_its_place():
    night = [f"2026-10-25 0{hour}:00" for hour in (1, 2, 2, 3)]
    moments = ["10-24 23:00", "10-25 00:00", "10-25 01:00", "10-25 02:00"]
    assert utc(*night) == moments
    assert utc(*night[::-1]) == moments[::-1]
    shuffled = [night[3], *night[:3], "2026-10-25 04:00"]
    assert "comes twice" in parse_times(shuffled, OSLO)[1][2]
    assert "comes twice" in parse_times(night[:2], OSLO)[1][1]


@pytest.mark.parametrize(
    "cell", ["2026-03-29 02:00", "2026-02-30 00:00", "2026-01-01 25:00", "", "x"]
)
def test_what_is_no_time_is_a_fault(cell):
    times_s, problems = parse_times([cell], OSLO)
    assert np.isnan(times_s[0])
    assert list(problems) == [0]


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1.234", "-5e-1"], ",", [1.234, -0.5]),
        (["1,234", "7"], ";", [1.234, 7]),
        (["1,234", "0.5"], ",", [1234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1.234,5", "1,234.5", "1 234,5", "1'234.5"], ";", [1234.5] * 4),
        (["\u22122,5", "(2.5)", "2.5-", "25 %", "0,333"], "\t", [-2.5, -2.5, -2.5, 0.25, 0.333]),
    ],
)
def test_numbers(cells, delimiter, values):
    found, problems = parse_numbers(cells, delimiter)
    assert (found.tolist(), problems) == (values, {})


@pytest.mark.parametrize("cell", ["", "-", "NaN", "inf", "#N/A", "12 EUR", "1,2,3", "1,234", "1 2"])
def test_what_is_no_number_is_never_zero(cell):
    found, problems = parse_numbers([cell, "1"], ",")
    assert np.isnan(found[0])
    assert list(problems) == [cell]
