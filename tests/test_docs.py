"""The manual's examples run, its links lead somewhere, and its tables are current."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import hydrobid
from docs import reference_tables
from hydrobid.cli.app import app
from tests.builders import ROOT

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if "```sh" in text_of(p)], ids=name_of)
def test_the_examples_run(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, commands = {}, 0
    blocks = r"(?:as `(\S+)`[^`]*)?```(\w+)\n(.*?)```"
    for file, language, code in re.findall(blocks, text_of(page), re.DOTALL):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in re.findall(r"^hydrobid (.*)", code.replace("\\\n", ""), re.MULTILINE):
                run = command(*shlex.split(line, comments=True))
                assert run.exit_code == 0, run.stderr
                for warning in run.stderr.split("Warning: ")[1:]:
                    assert "not producible" in warning or "with --sold" in warning
                commands += 1
    assert commands >= 2


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_page_is_listed_in_the_readme():
    contents = text_of(ROOT / "README.md").partition("## Manual")[2]
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", contents)
    assert {page.name for page in MANUAL} == set(listed)


def test_every_picture_is_shown():
    shown = re.findall(r"([\w-]+\.(?:png|svg))\)", "".join(map(text_of, PAGES)))
    pictures = {file.name for file in (ROOT / "docs").iterdir() if file.suffix in (".png", ".svg")}
    assert pictures == set(shown)


def test_the_architecture_names_files_that_exist():
    paths = re.findall(r"`([\w/]+(?:/|\.py|\.yaml))`", text_of(ROOT / "docs/architecture.md"))
    found = {path for path in paths for top in (ROOT, ROOT / "hydrobid") if (top / path).exists()}
    assert set(paths) - found == set()


@pytest.mark.parametrize("page", reference_tables.PAGES, ids=name_of)
def test_the_tables_of_keys_are_current(page):
    assert text_of(page) == reference_tables.refreshed(text_of(page))


def test_every_kind_of_entry_in_a_topology_has_its_table():
    manual = "".join(map(text_of, reference_tables.PAGES))
    kinds = hydrobid.Topology.model_json_schema(mode="serialization")["$defs"]
    assert [kind for kind in kinds if f"<!-- {kind} -->" not in manual] == []


def test_the_keys_shown_for_real_rivers_fit_the_example(tmp_path):
    river = re.sub(r" *water_value.*\n", "", text_of(ROOT / "topologies/two-reservoir-head.yaml"))
    pages = text_of(ROOT / "docs/rivers.md") + text_of(ROOT / "docs/topology.md")
    shown = re.findall(r"```yaml\n(.*?)```", pages, re.DOTALL)
    lake = "{max_volume_mm3: 9, initial_volume_mm3: 5, water_value_per_mm3: 1, level_curve: LEVELS}"
    lake = lake.replace("LEVELS", "{volume_mm3: [0, 9], level_m: [90, 100]}")
    river = river.replace("reservoirs:\n", f"reservoirs:\n  east: {lake}\n  west: {lake}\n")
    (tmp_path / "river.yaml").write_text("".join([river, "reaches: {gorge: {}}\n", *shown]))
    topology = hydrobid.read_topology(tmp_path / "river.yaml")
    assert (len(topology.limits), len(topology.cuts)) == (8, 1)


def test_every_flag_and_public_name_is_in_the_manual():
    def flags(command):
        found = [param.opts[0] for param in command.params if param.opts[0].startswith("--")]
        for subcommand in getattr(command, "commands", {}).values():
            found += flags(subcommand)
        return found

    manual = "".join(map(text_of, PAGES)).replace("--no-", "--")
    wanted = {*flags(typer.main.get_command(app)), *hydrobid.__all__} - {"--version", "__version__"}
    assert {
        name for name in wanted if f"`{name}" not in manual and f" {name} " not in manual
    } == set()
    assert all(getattr(hydrobid, name) for name in hydrobid.__all__)
