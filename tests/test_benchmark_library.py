import json

import numpy as np
import pandas as pd

from benchmarks import library


def test_every_instance_is_the_one_whose_best_values_are_known(tmp_path, capsys):
    library.make(tmp_path)
    assert capsys.readouterr().out == ""
    for name in library.LIBRARY["instances"]:
        known = json.loads((tmp_path / name / "instance.json").read_text())
        assert known["best"] <= known["bound"] < 1.002 * known["best"]


def test_a_profile_counts_only_what_is_proven():
    rows = [
        ("a", "fast", 2, "optimal"),
        ("a", "slow", 6, "optimal"),
        ("b", "fast", 1, "time_limit"),
        ("b", "slow", 9, "optimal"),
    ]
    table = pd.DataFrame(rows, columns=["instance", "method", "seconds", "status"])
    assert library.ratios(table).to_numpy().tolist() == [[1, 3], [np.inf, 1]]
