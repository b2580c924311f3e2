import os
import shutil
import subprocess
import sys
import zipfile

from tests.builders import ROOT


def test_a_wheel_holds_every_file_and_works_outside_the_checkout(tmp_path, examples):
    source, site = tmp_path / "source", tmp_path / "site"
    # An earlier build's list of files could make up for one that setup.cfg lacks.
    left_out = shutil.ignore_patterns(".*", "__pycache__", "out", "build", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=left_out)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
        files = [path for path in (source / "hydrobid").rglob("*") if path.is_file()]
        assert {path.relative_to(source).as_posix() for path in files} <= set(wheel.namelist())

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(site) in run("-c", "import hydrobid; print(hydrobid.__file__)")
    run("-m", "hydrobid", "example", ".")
    for example in (path for path in examples.rglob("*") if path.is_file()):
        assert (tmp_path / example.relative_to(examples)).read_bytes() == example.read_bytes()
    run("-m", "hydrobid", "bid", "topologies/battery.yaml", "trees/multistage.csv", "--out", "bid")
    assert (tmp_path / "bid/report.html").stat().st_size > 1_000_000
