"""Optima from an independent model, and an independent audit of the files."""

import csv
import json
import subprocess
import sys

import pytest

ROWS, SLOW_AS_ONE_PROGRAM = 13, (8, 10, 11, 12)


@pytest.mark.parametrize(
    ("number", "method"),
    [pytest.param(n, "auto", marks=[pytest.mark.slow] * (n in (10, 12))) for n in range(ROWS)]
    + [
        (n, m)
        for n in range(ROWS)
        for m in ("extensive", "decompose")
        if n not in SLOW_AS_ONE_PROGRAM and (n < 7) == (m == "decompose")
    ],
)
def test_case(number, method, shared, command, tmp_path):
    with (shared / "cases/expected.csv").open() as file:
        row = list(csv.DictReader(file))[number]
    inputs = [shared / "cases" / row[key] for key in ("topology", "tree")]
    flags = ["--out", tmp_path, "--method", method, *row["flags"].split()]
    assert command("bid", *inputs, *flags).exit_code == 0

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
    if "nyiso" in flags:
        audit += ["--zone", "America/New_York", "--steps", "11"]
    verdict = subprocess.run(audit, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
