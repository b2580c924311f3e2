import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrobid
from hydrobid.files import workbook
from tests.builders import tree

CLEAN = """\
scenario,probability,time,price,inflow:Åsen
s2,0.25,2024-10-16T00:00+02:00,41.5,18.0
s2,0.25,2024-10-16T01:00+02:00,-2.25,18.5
s10,0.75,2024-10-16T00:00+02:00,41.5,18.0
s10,0.75,2024-10-16T01:00+02:00,1200.5,30.0
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
NORDIC = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252": NORDIC.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "separate accents": CLEAN.replace("Å", "A\u030a").encode(),
    "sep line": f"sep=;\n{NORDIC}".encode(),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN).encode(),
    "header": (
        " Scenario , PROBABILITY,Time ,Price (EUR/MWh),Inflow: Åsen\n" + "".join(ROWS)
    ).encode(),
    "titles": f"Forecast; week 42\nDate,2024-10-14\n\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", ",\n,,,,\n  \n").encode(),
    "unsorted": (HEADER + "".join(ROWS[i] for i in (3, 0, 2, 1))).encode(),
    "joined files": (HEADER + "".join(ROWS[:2]) + HEADER + "".join(ROWS[2:])).encode(),
    "units row": (HEADER + ",,,EUR/MWh,m3/s\n" + "".join(ROWS)).encode(),
    "remarks": (HEADER.replace("\n", ",note\n") + "".join(ROWS).replace("\n", ",ok\n")).encode(),
    "local dates": re.sub(r"2024-10-16T(.....)\+02:00", r"16.10.2024 \1", NORDIC).encode(),
    "date and time apart": re.sub(
        r"T(.....)\+02:00", r",\1", CLEAN.replace("time", "date,time")
    ).encode(),
    "whole lines quoted": re.sub(r"(?m)^(.+)$", r'"\1"', CLEAN).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "tree.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return hydrobid.read_tree(tmp_path / "tree.csv")

    return read


def assert_is_the_clean_tree(scenarios):
    assert scenarios.scenarios == ("s2", "s10")
    assert scenarios.probability.tolist() == [0.25, 0.75]
    assert scenarios.data["time"][0] == np.datetime64("2024-10-15T22:00")
    assert {name: values.tolist() for name, values in scenarios.series.items()} == {
        "price": [[41.5, -2.25], [41.5, 1200.5]],
        "inflow:Åsen": [[18, 18.5], [18, 30]],
    }


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it(read, way):
    assert_is_the_clean_tree(read(SAVED_AS[way]))


def test_xlsx_with_real_dates_below_a_title_on_its_second_sheet(tmp_path):
    rows = pd.read_csv(io.StringIO(CLEAN.replace("+02:00", "")), parse_dates=["time"])
    with pd.ExcelWriter(tmp_path / "tree.xlsx") as book:
        pd.DataFrame({"About": ["a forecast"]}).to_excel(book, sheet_name="notes")
        rows.to_excel(book, sheet_name="fan", startrow=2, index=False)
    assert_is_the_clean_tree(hydrobid.read_tree(tmp_path / "tree.xlsx"))


@pytest.mark.parametrize("corner", ["time", ""])
def test_a_column_for_each_scenario_is_a_fan(read, corner):
    fan = read(f"{corner},low,high,inflow:a\n2024-10-16 00:00,1,2,5\n2024-10-16 01:00,3,4,6\n")
    assert fan.scenarios == ("low", "high")
    assert fan.probability.tolist() == [0.5, 0.5]
    assert fan.series["price"].tolist() == [[1, 3], [2, 4]]
    assert fan.series["inflow:a"].tolist() == [[5, 6], [5, 6]]


def test_a_single_forecast_needs_no_scenario_column(read):
    forecast = read("utc,price\n2024-10-16 00:00,1\n2024-10-16 01:00,3\n")
    assert forecast.series["price"].tolist() == [[1, 3]]
    assert forecast.data["time"][0] == np.datetime64("2024-10-16T00:00")


@pytest.mark.parametrize("name", ["tree.csv", "tree.nc"])
def test_a_tree_comes_back_whole(tmp_path, name):
    nodes = [["r", "=a", "x"], ["r", "b", "y"]]
    plain = tree([1, 2, 1 / 3], [1, 2, 4], hours=[0.25, 6, 6], probability=[0.1, 0.9], node=nodes)
    data = plain.data.assign({"inflow:a/b": plain.data["price"]})
    written = hydrobid.ScenarioTree(data.assign_coords(scenario=["=1+1", "våt"]))
    hydrobid.write_tree(written, tmp_path / name)
    xr.testing.assert_equal(hydrobid.read_tree(tmp_path / name).data, written.data)
    assert b"\n=" not in (tmp_path / name).read_bytes() or name.endswith(".nc")


def test_a_csv_that_was_converted_cell_for_cell_to_netcdf(tmp_path):
    rows = pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"])
    rows["time"] = rows["time"].dt.tz_convert(None)
    data = rows.set_index(["scenario", "time"]).to_xarray().sel(scenario=["s2", "s10"])
    data.assign_coords(scenario=["s2", "s10"]).to_netcdf(tmp_path / "tree.nc")
    assert_is_the_clean_tree(hydrobid.read_tree(tmp_path / "tree.nc"))


THIRD = "s3,0.0001,2024-10-16T00:00+02:00,1,1\ns3,0.0001,2024-10-16T01:30+02:00,1,1\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + ROWS[1], "line 6, time: this row repeats the time of line 3"),
        (HEADER + "".join(ROWS[:3]), r'"s10": it is missing 1 row .* 2024-10-16T01:00\+02:00'),
        (CLEAN + THIRD, "line 7, time: only 1 of the 3 scenarios"),
        (CLEAN.replace("-2.25", "NaN"), 'line 3, price: "NaN" is not a number'),
        (CLEAN.replace("-2.25", ""), "line 3, price: the cell is empty"),
        (CLEAN.replace("-2.25", "-2,25"), "line 3: it has 6 cells and the header has 5"),
        (CLEAN.replace("0.75", "0.5"), "sum to 0.75, not 1"),
        (CLEAN.replace("0.25", "0.2", 1), "line 2, probability: 0.2 differs"),
        (CLEAN.replace("s2", "", 1), "line 2, scenario: the cell is empty"),
        (CLEAN.replace("inflow:Åsen", "PRICE"), 'the column "PRICE" is repeated'),
        (CLEAN.replace("scenario", "senario"), 'column "senario", but none named "scenario"'),
        (CLEAN.replace("time", "when"), 'no header row has a column named "time"'),
        (HEADER, "no rows below the header"),
        (HEADER + ROWS[0], "at least two periods"),
        pytest.param(
            HEADER + "".join(f"s,1,{t},1,1\n" for t in range(90_000)),
            "limit is 40000",
            id="periods",
        ),
        (b"", "empty"),
        (b"\x7fELF\0\0\0", "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\x89HDF broken", "cannot be read as NetCDF"),
    ],
)
def test_faults(read, content, words):
    with pytest.raises(hydrobid.InputError, match=words):
        read(content)


def test_oversized_files_are_refused_before_they_are_read(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(hydrobid.InputError, match="limit of 500 MB"):
        hydrobid.read_tree(tmp_path / "huge.csv")

    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 2_000_000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(3_000_000))
    with pytest.raises(hydrobid.InputError, match="2 MB unpacked"):
        hydrobid.read_tree(tmp_path / "bomb.xlsx")
