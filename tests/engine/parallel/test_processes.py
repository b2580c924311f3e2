import os

import pytest

from hydrobid import NoBidError
from hydrobid.engine.parallel.processes import process_team
from tests.engine.parallel import workloads


@pytest.fixture
def team():
    with process_team(2, preload=workloads.__name__) as team:
        team.make("name", str, [("parent",), ("child",)])
        yield team


def test_each_member_keeps_its_own_state_and_ends_with_the_team():
    with process_team(2, preload=workloads.__name__) as team:
        team.make("name", str, [("parent",), ("child",)])
        (parent, _), (child, pid) = team.call("name", workloads.print_and_tell, [(), ()])
    assert (parent, child) == ("parent", "child")
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_a_worker_that_dies_is_replaced_with_its_state(team, tmp_path):
    (tmp_path / "once").touch()
    found = team.call("name", workloads.die_while_there_are_files, [None, (tmp_path,)])
    assert found == [None, "child"]


def test_a_worker_that_keeps_dying_gives_a_clear_error(team, tmp_path):
    for name in "abcde":
        (tmp_path / name).touch()
    with pytest.raises(NoBidError, match=r"died 3 times.*`workers`"):
        team.call("name", workloads.die_while_there_are_files, [None, (tmp_path,)])


@pytest.mark.parametrize(("explained", "words"), [(True, "a stated"), (False, "ZeroDivisionError")])
def test_a_workers_error_reaches_the_caller(team, explained, words):
    with pytest.raises(NoBidError, match=words):
        team.call("name", workloads.fail, [None, (explained,)])
