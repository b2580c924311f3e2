from pathlib import Path

import pytest
import yaml

import hydrobid
from hydrobid import InputError, read_topology
from hydrobid.schema import validated
from tests.builders import ROOT

RIVER = """\
name: Åna
reservoirs:
  NO: {max_volume_mm3: 4, initial_volume_mm3: 6e-06, water_value_per_mm3: 1_000}
plants:
  1:
    from: NO
    to:
    units:
      g1: &standard {discharge_m3s: [10, 25], power_mw: [36, 90], initially_on: yes}
      g2: {<<: *standard, start_cost: 010}
batteries:
"""

FAULTY = """\
reservoirs:
  lower:
    max_volume_mm3: 4
    initial_volume_mm3: 5.2
    inflow_m3s: 1,5
    inflow_m3s: 2
plants:
  top:
    from: lower
    to: lowr
    dealy_h: 2
    units: {g: {discharge_m3s: [1, 2, 3], power_mw: [1, 4, 2]}}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "river.yaml").write_bytes(text.encode(encoding))
        return read_topology(tmp_path / "river.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_values_mean_what_the_user_meant(read, encoding):
    topology = read(RIVER.replace("\n", "\r\n"), encoding)
    assert topology.name == "Åna"
    assert topology.reservoirs["NO"].initial_volume_mm3 == 0.000006
    assert topology.plants["1"].to is None
    assert (topology.units["g2"].start_cost, topology.units["g2"].initially_on) == (10, True)


def test_another_code_page_is_noticed(read):
    with pytest.warns(hydrobid.HydrobidWarning, match='"Âîëãà" looks misread'):
        read(RIVER.replace("Åna", "Волга").encode("cp1251").decode("cp1252"), "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_a_run_of_accents_in_unicode_is_not_called_misread(read, encoding):
    assert read(RIVER.replace("Åna", "Jääää"), encoding).name == "Jääää"


def misspelt(data):
    """The data once for each of its keys, with that key misspelt."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(data, dict):
            yield {f"{k}x" if k == key else k: v for k, v in data.items()}
        for changed in misspelt(value) if isinstance(value, dict | list) else ():
            yield data | {key: changed} if isinstance(data, dict) else [changed]


def test_a_misspelt_key_is_named_at_any_depth():
    stored = yaml.safe_load((Path(__file__).parent / "stored/1/state.yaml").read_text())
    river = yaml.safe_load((ROOT / "topologies/two-reservoir-head.yaml").read_text())
    advice = [
        text
        for schema, data in ((hydrobid.State, stored), (hydrobid.Topology, river))
        for changed in misspelt(data)
        for _, text in validated(schema, changed)[1]
    ]
    assert 'unknown key. Did you mean "flow_m3s"?' in advice
    assert "missing. Add it: for how long it flowed." in advice


def test_all_faults_come_together_in_the_order_of_their_lines(read):
    with pytest.raises(InputError) as error:
        read(FAULTY)
    heading, *lines = str(error.value).splitlines()
    assert heading.endswith("river.yaml has 7 faults:")
    expected = [
        ("line 2, reservoirs.lower.water_value_per_mm3", "would be drained"),
        ("line 4, reservoirs.lower.initial_volume_mm3", "5.2 is above max_volume_mm3 (4)"),
        ("line 5, reservoirs.lower.inflow_m3s", "decimal point"),
        ("line 6, reservoirs.lower.inflow_m3s", "on line 5 already"),
        ("line 10, plants.top.to", 'Did you mean "lower"?'),
        ("line 11, plants.top.dealy_h", 'Did you mean "delay_h"?'),
        ("line 12, plants.top.units.g.power_mw", "falls from 4 to 2"),
    ]
    for line, (place, words) in zip(lines, expected, strict=True):
        assert line.startswith(f"  {place}: ")
        assert words in line


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# only a comment", "no topology"),
        ("- a\n- b", "no topology"),
        ("a:\n\tb: 1", "line 2.*spaces, not tabs"),
        ("a: [1, 2\nb: 3", "line 2.*not valid YAML"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: &a [*a]", "no finished anchor"),
        ("[a]: 1", "plain text"),
        ("a: \x01", "control characters"),
        pytest.param("a: " + "[" * 100_000, "deeper than the limit of 20", id="deep"),
        pytest.param(LAUGHS, "aliases expanded", id="laughs"),
        pytest.param("a: &a 1\nb: [" + "*a," * 1001 + "]", "1000 aliases", id="aliases"),
        pytest.param("#" * 5_000_001, "limit of 5 MB", id="large"),
    ],
)
def test_what_is_no_topology_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_yaml_never_runs_code(read, tmp_path):
    with pytest.raises(InputError, match=r"tag .* is not allowed"):
        read(f"name: !!python/object/apply:os.mkdir ['{tmp_path / 'ran'}']")
    assert not (tmp_path / "ran").exists()


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_topology(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="this is a folder"):
        read_topology(tmp_path)
