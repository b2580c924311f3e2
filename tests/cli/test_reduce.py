from pathlib import Path

import pytest

MATRIX = """\
time;30;-500;10,5;20;4000
16.10.2024 01:00;4;0;0;2;4
16.10.2024 00:00;10,04;0;0;0;10,04
"""


@pytest.fixture
def reduce(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def reduce(text, *flags):
        Path("full.csv").write_text(text)
        return command("reduce", "full.csv", "--out", "small.csv", *flags)

    return reduce


def test_it_reports_the_area_and_writes_the_usual_layout(reduce):
    # The column at 20 costs 10.04 * 9.5 / 2 in one row and (2 * 10 - 2 * 9.5) / 2 in the other.
    assert "Area lost: 48.19" in reduce(MATRIX, "--columns", 4).stdout
    assert Path("small.csv").read_text().splitlines() == [
        "time,-500.0,10.5,30.0,4000.0",
        "2024-10-16T00:00+02:00,0.0,0.0,10.04,10.04",
        "2024-10-16T01:00+02:00,0.0,0.0,4.0,4.0",
    ]


def test_with_a_market_it_rounds_and_validates(reduce):
    assert reduce(MATRIX, "--market", "nordpool").exit_code == 0
    assert "10.04" not in Path("small.csv").read_text()
    assert "the cap, 4000" in reduce(MATRIX.replace("4000", "99"), "--market", "nordpool").stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MATRIX.replace(";2;", ";;"), "line 2, 20: the cell is empty"),
        (
            MATRIX.replace(";2;", ";5;"),
            "line 2, volumes: the volume falls as the price rises from 20",
        ),
        (MATRIX.replace(";20;", ";30;"), "is repeated"),
        (MATRIX.replace(";20;", ";peak;"), "a heading is no price"),
        (MATRIX.replace("01:00", "00:00"), "line 3, time: this time is repeated"),
    ],
)
def test_faults(reduce, text, words):
    run = reduce(text)
    assert (run.exit_code, Path("small.csv").exists()) == (2, False)
    assert words in run.stderr
