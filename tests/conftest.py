import pytest
import yaml
from typer.testing import CliRunner

import hydrobid
from hydrobid.cli.app import app
from tests.builders import ROOT, day_of, one_plant, tree


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the acceptance cases hold real prices, so they are kept outside the project")
    return folder


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    hydrobid.write_examples(folder)
    return folder


@pytest.fixture
def command():
    """Runs the command in this process. An error that it does not explain fails the test."""
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def small_case(tmp_path, monkeypatch):
    """river.yaml and tree.csv in the working folder: one plant, at flat prices of 39 and 50."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "river.yaml").write_text(yaml.safe_dump(one_plant()))
    hydrobid.write_tree(tree(day_of(39), day_of(50)), tmp_path / "tree.csv")
    return ["bid", "river.yaml", "tree.csv", "--out", "out"]


@pytest.fixture
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
