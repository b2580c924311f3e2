"""Inputs are never overwritten, and a kill leaves neither half a result nor litter."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import hydrobid
from hydrobid.files.atomic import replace_files
from hydrobid.files.guards.staging import recover, staging_in
from tests.builders import DAY
from tests.mornings import write_prices

# Dies without warning, as on a kill, just before the given step that changes a name.
KILLED = """
import os, sys
from hydrobid.files.atomic import replace_files
steps = iter(range(int(sys.argv[2])))
def mortal(change):
    return lambda *a, **k: os._exit(9) if next(steps, None) is None else change(*a, **k)
os.replace, os.rename, os.unlink = map(mortal, (os.replace, os.rename, os.unlink))
replace_files(sys.argv[1], {"a": b"new", "b": b"new", "c": b"new"}, stale=["d"])
"""
OLD, NEW = dict.fromkeys("abd", b"old"), dict.fromkeys("abc", b"new")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def killed(folder, step):
    assert subprocess.run([sys.executable, "-c", KILLED, folder, str(step)]).returncode == 9


@pytest.mark.parametrize(("step", "left"), [(0, OLD), (2, OLD), (4, OLD), (5, NEW)])
def test_a_kill_leaves_all_old_files_or_all_new_ones(tmp_path, step, left):
    replace_files(tmp_path, OLD)
    killed(tmp_path, step)
    replace_files(tmp_path, {"other": b""})
    assert contents(tmp_path) == left | {"other": b""}


def test_a_new_folder_appears_whole_or_not_at_all(tmp_path):
    killed(tmp_path / "out", 0)
    assert not (tmp_path / "out").exists()
    replace_files(tmp_path / "out", NEW)
    assert (os.listdir(tmp_path), contents(tmp_path / "out")) == (["out"], NEW)


def test_the_files_of_a_live_run_and_of_the_user_are_left_alone(tmp_path):
    (mine := tmp_path / ".hydrobid-notes/mine").mkdir(parents=True)
    with staging_in(tmp_path) as staging:
        recover(tmp_path)
        assert (staging.new.exists(), mine.exists()) == (True, True)


@pytest.mark.parametrize(
    "words",
    [
        "prices prices.csv --area NO2 --out prices.csv",
        "prices link.csv --area NO2 --out out/../prices.csv",
        f"tree like-days prices.csv --area NO2 --day {DAY} --scenarios 2 --out prices.csv",
        "tree reduce tree.csv --scenarios 1 --out tree.csv",
        "reduce out/bid_matrix.csv --columns 3 --out out/bid_matrix.csv",
        "evaluate river.yaml out tree.csv --out out/bids.csv",
        "dispatch out prices.csv --area NO2 --state out/state.yaml --out out",
    ],
)
def test_no_command_overwrites_its_input(small_case, command, words):
    command(*small_case)
    write_prices()
    Path("link.csv").symlink_to("prices.csv")
    Path("out/state.yaml").write_text(f"time: {DAY}T00:00+02:00")
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    run = command(*words.split())
    assert (run.exit_code, "an input of this command" in run.stderr) == (2, True)
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before


def test_a_study_that_fails_says_what_it_kept(small_case, command, monkeypatch):
    def fails_on_the_second_day(*_):
        yield {}
        raise hydrobid.NoBidError("a stated cause")

    monkeypatch.setattr("hydrobid.studies.backtest.running.rolled", fails_on_the_second_day)
    write_prices()
    flags = "--area", "NO2", "--from", DAY, "--to", DAY, "--out", "out", "--workers", 1
    run = command("backtest", "river.yaml", "prices.csv", *flags)
    assert run.exit_code == 1
    assert run.stderr.startswith("Stopped: a stated cause\nThe finished days are kept in out")


@pytest.mark.parametrize("module", ["typer", "numpy._core.multiarray"])
def test_ctrl_c_while_a_library_loads_gives_no_traceback(small_case, module):
    script = f"""
import signal, sys
class Impatient:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Impatient())
signal.signal(signal.SIGINT, signal.default_int_handler)
from hydrobid.cli.app import main
main()
"""
    run = subprocess.run(
        [sys.executable, "-c", script, *small_case], capture_output=True, text=True
    )
    assert (run.returncode, run.stderr) == (1, "Interrupted.\n")
