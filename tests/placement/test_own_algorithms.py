import sys
from dataclasses import replace

import pytest

from chainpath import ALGORITHMS, ChainpathError, InputError, Planner, Request, simulate
from chainpath.placement.registry import installed, resolve
from tests.placement.instances import spur

THROUGH_F = Request("r", "s", "t", 10, ("f",))
VIA_NEAR = "problem.walk([0, 2, 2, 1], [2])"


def returning(expression):
    return f"from dataclasses import replace\ndef place(problem):\n    return {expression}\n"


def test_it_works_in_planner_and_simulator_with_pins_and_departures(saved):
    name = saved(returning("problem.through(problem.hosts(0)[:1] or [None])"))
    planner = Planner(spur(20), name)
    assert (planner.place(THROUGH_F).algorithm, planner.place(THROUGH_F).delay_ms) == (name, 5)
    assert planner.preview(THROUGH_F, pinned={0: "far"}).delay_ms == 13
    requests = [replace(THROUGH_F, arrival_s=at, duration_s=2) for at in (0, 1, 2)]
    assert simulate(spur(20), requests, name, outcomes=True).outcomes.accepted.tolist() == [True, False, True]


def test_it_cannot_write_to_the_real_ledger(saved):
    planner = Planner(spur(), saved("def place(problem):\n    problem.ledger.reserve(problem.through([None]))"))
    assert planner.place(THROUGH_F).reason == "not-found"
    assert planner.ledger.free_mbps(0) == 100


def test_its_random_numbers_repeat(saved):
    planner = Planner(spur(100), saved(returning("problem.through([problem.random.choice(problem.hosts(0))])")))
    requests = [replace(THROUGH_F, id=str(number)) for number in range(20)]
    answers = list(map(planner.place, requests))
    assert answers == list(map(planner.place, requests)) and {answer.delay_ms for answer in answers} == {5, 13}


@pytest.mark.parametrize(
    ("spur_mbps", "max_delay_ms", "pinned", "words"),
    [(15, None, {}, "needs 20 Mbit/s on link 2"), (99, None, {0: "far"}, "pinned"), (99, 12, {}, "over the bound")],
)
def test_a_sound_walk_that_cannot_be_used_is_a_drop(saved, spur_mbps, max_delay_ms, pinned, words):
    name = saved(returning("problem.walk([0, 3, 3, 1], [2])" if max_delay_ms else VIA_NEAR))
    refusal = Planner(spur(spur_mbps), name).preview(replace(THROUGH_F, max_delay_ms=max_delay_ms), pinned=pinned)
    assert refusal.reason == "not-found" and name in refusal.detail and words in refusal.detail


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("1 / 0", r"ZeroDivisionError.*own_algorithm_\d+.py, line 3"),
        ("__import__('sys').exit(3)", "SystemExit"),
        ("['s', 't']", "returned a list"),
        ("problem.through([])", "0 hosts were given for 1 services"),
        ("problem.walk([1], [0])", "link 1 does not leave 's'"),
        ("problem.walk([0, 1], [1])", "no node at position 1 that offers 'f'"),
        ("problem.walk([0, 2], [2])", "not at the destination"),
        (f"replace({VIA_NEAR}, delay_ms=0)", "claims a delay of 0 ms"),
        (f"replace({VIA_NEAR}, links=None)", "wrongly"),
        (f"replace({VIA_NEAR}, request=replace(problem.request, bandwidth_mbps=1))", "another request"),
    ],
)
def test_a_wrong_answer_or_an_exception_names_the_algorithm(saved, expression, words):
    name = saved(returning(expression))
    with pytest.raises(ChainpathError, match=f"algorithm '{name}'.*request 'r'.*{words}"):
        simulate(spur(), [THROUGH_F], name)


@pytest.mark.parametrize(
    ("source", "words"), [("place = 3", "not a function"), ("", "no attribute 'place'"), ("def (", "SyntaxError")]
)
def test_one_that_cannot_be_loaded_is_bad_input(saved, source, words):
    path = list(sys.path)
    with pytest.raises(InputError, match=words):
        resolve(saved(source))
    assert sys.path == path


def test_an_entry_point_is_listed_without_importing_it(saved, tmp_path, monkeypatch):
    target = saved(returning("problem.through([None])"))
    (metadata := tmp_path / "mine-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(f"[chainpath.algorithms]\nmine = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert installed() == (*ALGORITHMS, "mine") and target.partition(":")[0] not in sys.modules
    assert Planner(spur(), "mine").place(THROUGH_F).algorithm == "mine"
