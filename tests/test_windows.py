"""What goes wrong on Windows, imitated here."""

import os
import re
import stat
import subprocess
import sys
import tempfile

import pytest
import xarray

import hydrobid
from hydrobid.files.atomic import replace_files
from tests.builders import ROOT, day_of, tree

ORPHAN = """
import os, time
from hydrobid.engine.parallel.processes import process_team
from tests.engine.parallel import workloads
with process_team(2, workloads.__name__) as team:
    team.make("worker", str, [(), ()])
    team.call("worker", workloads.die_or_work_long, [(True,), (False,)])
"""


def test_netcdf_never_gets_a_path_with_an_accent(tmp_path, monkeypatch):
    write = xarray.Dataset.to_netcdf

    def ascii_only(data, path, **keys):
        str(path).encode("ascii")
        return write(data, path, **keys)

    (folder := tmp_path / "Bjørn").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(xarray.Dataset, "to_netcdf", ascii_only)
    hydrobid.write_tree(tree(day_of(39), inflow_Å=2), folder / "træ.nc")
    found = hydrobid.read_tree(folder / "træ.nc").series
    assert (found["price"].mean(), found["inflow:Å"].mean()) == (39, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="it reads rights as other systems give them")
def test_files_never_pass_through_a_folder_that_only_its_owner_may_read(tmp_path, monkeypatch):
    modes, make = [], os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: (modes.append(mode), make(path, mode))
    )
    before = os.umask(0o022)
    try:
        for _ in range(2):  # a new folder, and then one that is there
            replace_files(tmp_path / "bid", {"bids.csv": b"1"})
    finally:
        os.umask(before)
    assert set(modes) == {0o777}
    assert stat.S_IMODE((tmp_path / "bid/bids.csv").stat().st_mode) == 0o644


def test_a_busy_worker_ends_with_its_parent_although_the_parents_number_stays(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os\nos.getppid = lambda: 7\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    # The worker shares the parent's error stream, so this returns only when both have ended.
    done = subprocess.run(
        [sys.executable, "-c", ORPHAN],
        cwd=ROOT,
        env=environment,
        stderr=subprocess.PIPE,
        timeout=60,
        check=False,
    )
    assert done.returncode == 9


def test_no_command_in_the_manual_needs_single_quotes():
    pages = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").glob("*.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    text += "".join(file.read_text(encoding="utf-8") for file in (ROOT / "hydrobid").rglob("*.py"))
    assert re.findall(r"(?:pip install|^hydrobid|^python -m)[^\n`#]* '.*", text, re.MULTILINE) == []
