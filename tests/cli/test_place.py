import json

import pytest

from tests.support import chainpath

THROUGH_TWO = ("place", "example", "a", "f", "--services", "firewall,nat")


def test_it_shows_the_walk_and_draws_it(tmp_path):
    done = chainpath(*THROUGH_TWO, "--bandwidth", 20, "--plot", tmp_path / "walk.png")
    assert done.returncode == 0, done.stderr
    assert "the least possible" in done.stdout and "[firewall]" in done.stdout and "[nat]" in done.stdout
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_the_record():
    record = json.loads(chainpath(*THROUGH_TWO, "--bandwidth", 20, "--algorithm", "layered", "--json").stdout)
    assert list(record) == ["id", "algorithm", "accepted", "delay_ms", "nodes", "links", "services"]
    assert (record["algorithm"], record["nodes"][0], record["nodes"][-1]) == ("layered", "a", "f")


def test_a_refusal_exits_1_with_its_reason():
    done = chainpath(*THROUGH_TWO, "--bandwidth", 20, "--max-delay", 1, "--json")
    assert (done.returncode, json.loads(done.stdout)["reason"]) == (1, "delay-bound")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("a", "F", "--bandwidth", 1), "did you mean 'f'"),
        (("a", "f", "--bandwidth", "nan"), "--bandwidth: "),
        (("a", "f", "--bandwidth", 1, "--algorithm", "balance"), "did you mean 'balanced'"),
    ],
)
def test_bad_input_exits_2(arguments, words):
    done = chainpath("place", "example", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr
