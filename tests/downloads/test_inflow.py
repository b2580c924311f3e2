"""Inflow as planners have it. The flows here are made up."""

import json
from pathlib import Path

import numpy as np
import pytest

import hydrobid
from tests.builders import day_of, tree
from tests.mornings import run, said, write_prices

SILDRE = """#Lillevatn, 9.8.0, Vannføring, dogn
Tidspunkt;Vannføring (m³/s);Korrigert;Kontrollert
2026-06-07 11:00:00Z;2,5;0;3
2026-06-08 11:00:00Z;4;0;3

#Persentiler
Dag;Måned;0;50;100
1;1;2,1;4;5
"""
SMHI = """Stationsnamn;StationsId;Stationsnät;Stationens latitud;Stationens longitud
Lillevatn;98;SMHIs stationsnät;65.0;18.0

Parameternamn;Enhet
Vattenföring (Dygn);m³/s

Datum (svensk sommartid);Vattenföring (Dygn);Kvalitet;;
2026-06-07;2.5;G;;Tidsperiod (fr.o.m.) = 2026-06-07
2026-06-08;4;G
"""
STATION = {"stationId": "9.8.0", "stationName": "Lillevatn", "unit": "m³/s"}
DAYS = [{"time": f"2026-06-0{day}T11:00:00Z", "value": v} for day, v in ((7, 2.5), (8, 4))]
HYDAPI = json.dumps({"data": [STATION | {"observations": DAYS}]})


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="in.txt", encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return name


@pytest.mark.parametrize("text", [SILDRE, SMHI, HYDAPI])
def test_a_gauges_days_begin_at_midnight_and_are_shared_out(text):
    found = hydrobid.read_inflows(saved(text), gauges={"upper": "2 * lillevatn", "lower": 0.5})
    assert [str(time) for time in found.index] == [f"2026-06-0{d} 00:00:00+02:00" for d in (7, 8)]
    assert found.to_dict("list") == {"inflow:upper": [5, 8], "inflow:lower": [1.25, 2]}


USGS = "agency_cd\tsite_no\tdatetime\t7_00060_00003\n5s\t15s\t20d\t14n\n"
FEATURE = {"monitoring_location_id": "a", "parameter_code": "00060", "unit_of_measure": "ft^3/s"}
HUBEAU = {"code_station": "Z1", "date_obs_elab": "2026-06-07", "grandeur_hydro_elab": "QmnJ"}


@pytest.mark.parametrize(
    ("text", "m3s"),
    [
        (f"{USGS}USGS\t0101\t2026-06-07\t1000\nUSGS\t0101\t2026-06-08\tIce", 28.316847),
        (
            json.dumps([{"properties": FEATURE | {"time": "2026-06-07", "value": "1000"}}]),
            28.316847,
        ),
        (json.dumps({"count": 1, "data": [HUBEAU | {"resultat_obs_elab": 2500}]}), 2.5),
        ("# Unit of measure: l/s\nYYYY-MM-DD;hh:mm; Value\n2026-06-07;--:--; 2500.0", 2.5),
        (" ID,PARAM,Date,Flow,SYM\n9Z,1,2026/06/07,2.5,B\n\nDISCLAIMER\nNo warranty", 2.5),
        ("#ts_id;1\n#ts_unitsymbol;ML/day\n#Timestamp;Value;Quality Code\n2026-06-07;216;10", 2.5),
    ],
    ids=["USGS", "USGS features", "Hub'Eau", "GRDC", "HYDAT", "KISTERS"],
)
def test_other_services_in_their_units(text, m3s):
    found = hydrobid.read_inflows(saved(text), gauges={"a": 1})["inflow:a"]
    assert found["2026-06-07"] == pytest.approx(m3s)


def test_a_winter_date_in_summer_time_is_still_that_day():
    found = hydrobid.read_inflows(saved(SMHI.replace("-06-", "-01-")))
    assert str(found.index[0]) == "2026-01-07 00:00:00+01:00"


def test_a_history_from_before_the_clocks_were_set_in_litres():
    found = hydrobid.read_inflows(
        saved("date,a (l/s)\n1894-12-31,500\n1895-01-01,\n1895-01-02,250")
    )
    assert found["inflow:a"].tolist() == pytest.approx([0.5, np.nan, 0.25], nan_ok=True)


@pytest.mark.parametrize(
    "words",
    [
        ["cross", "fan.csv"],
        ["history", "prices.csv", "--area", "NO2", "--day", "2026-06-10", "--days", 1, "--inflows"],
    ],
)
def test_a_table_by_reservoir_joins_a_tree(command, words):
    write_prices()
    hydrobid.write_tree(tree(day_of(39), day_of(50)), "fan.csv")
    file = saved("date;Storvatn;Inntak\n10.06.2026;12,5;3\n")
    assert command("tree", *words, file, "--out", "out.csv").exit_code == 0
    series = hydrobid.read_tree("out.csv").series
    assert (np.unique(series["inflow:Storvatn"]), np.unique(series["inflow:Inntak"])) == (12.5, 3)


@pytest.mark.parametrize(
    ("header", "gauges"),
    [("m01,m02", {"a": 2, "b": 4}), ("wet:1,wet:2", {"a": "2*wet", "b": "wet*4"})],
)
def test_the_members_of_an_ensemble_stay_together(header, gauges):
    file = saved(f"date,{header}\n2026-06-10,1,3\n")
    found = hydrobid.with_inflows(tree(day_of(50)), file, gauges=gauges).series
    assert (found["inflow:a"][:, 0].tolist(), found["inflow:b"][:, 0].tolist()) == ([2, 6], [4, 12])


def test_a_morning_holds_the_last_measurement_and_says_so():
    write_prices()
    done = run(inflow=saved(SILDRE), gauges={"lake": "3 * 9.8.0"})
    assert np.unique(hydrobid.read_tree(done.folder / "tree.csv").series["inflow:lake"]) == 12
    assert said(done, "so the mean of its last day was used")


@pytest.mark.parametrize(("name", "page"), [("Střekov", "cp1250"), ("Pļaviņas", "cp1257")])
def test_a_name_that_fits_two_code_pages_finds_its_reservoir(name, page):
    file = saved(f"date,{name}\n2026-06-10,4\n", encoding=page)
    assert hydrobid.read_inflows(file, gauges={"a": name})["inflow:a"].tolist() == [4]


@pytest.mark.parametrize(
    ("text", "gauges", "words"),
    [
        (SILDRE.replace("Vannføring (m³/s)", "Vannstand (m)"), {}, "not a flow"),
        (SILDRE.replace("Vannføring (m³/s)", "Snøens vannekvivalent"), {}, "not a flow"),
        (HYDAPI.replace("m\\u00b3/s", "m"), {}, "not a flow"),
        (SILDRE, {"a": "2*Lilevatn"}, "no gauge .*Lillevatn"),
        (SILDRE, {"a": -1}, "out of range"),
        ("date,x,y\n2026-06-10,1,2", {"a": 1}, "several gauges"),
        ("date,1,2\n2026-06-10,1,2", {}, "which reservoir"),
        ("date,x\n2026-06-09,1\n2026-06-10,\n2026-06-11,1", {}, "no value for 2026-06-10"),
    ],
)
def test_faults(text, gauges, words):
    with pytest.raises(hydrobid.InputError, match=words):
        hydrobid.with_inflows(tree(day_of(50)), saved(text), gauges=gauges)
