"""Optima from an independent model, and an independent audit of the files."""

import csv
import json
import subprocess
import sys

import pytest

TREES = [
    "flat-39-41-50",
    "clocks-back",
    "clocks-forward",
    "crossing",
    "same-price",
    "three-stage",
    "negative-hour",
    "no2-week-10",
    "no2-week-5x2",
    "se1-week-5",
]


@pytest.mark.parametrize(
    ("tree", "method"),
    [(tree, "decompose") for tree in TREES] + [(tree, "extensive") for tree in TREES[:-1]],
)
def test_case(tree, method, shared, command, tmp_path):
    with (shared / "cases/expected.csv").open() as file:
        row = next(r for r in csv.DictReader(file) if r["tree"] == f"{tree}.csv" and not r["flags"])
    inputs = [shared / "cases" / row[key] for key in ("topology", "tree")]
    assert command("bid", *inputs, "--out", tmp_path, "--method", method).exit_code == 0

    summary = json.loads((tmp_path / "summary.json").read_text())
    best, bound = float(row["objective"]), float(row["bound"])
    assert summary["status"] == "optimal"
    assert best - 0.0005 * abs(best) - 0.01 <= summary["objective"] <= bound + 0.01
    assert summary["bound"] >= best - 0.01
    audit = [
        sys.executable,
        "-B",
        shared / "tools/audit.py",
        *inputs,
        tmp_path,
        "--day",
        row["day"],
    ]
    verdict = subprocess.run(audit, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
