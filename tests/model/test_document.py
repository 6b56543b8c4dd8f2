from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from chainpath.model import problems as gathering
from chainpath.model.document import parse_network, problems
from chainpath.model.errors import InputError
from chainpath.model.request import Request


def problems_in(document):
    with pytest.raises(InputError) as caught:
        parse_network(document)
    return list(caught.value.problems)


def test_wrong_fields_and_wrong_names_come_together():
    document = {
        "nodes": [{"id": "paris", "services": {"nat": {"delay": 1}}}, {"id": "paris"}, {"id": 5}],
        "links": [{"between": ["paris", "pariss"], "delay_ms": True, "bandwith_mbps": 1}],
        "policies": [{"source_port": 80, "bandwidth_mbps": 1}, {"source": "pari", "bandwidth_mbps": float("inf")}],
    }
    assert problems_in(document) == [
        "nodes[0].services.nat.delay: unknown key; did you mean 'delay_ms'?",
        "links[0].bandwith_mbps: unknown key; did you mean 'bandwidth_mbps'?",
        "nodes[2].id: must be text, not 5",
        "links[0].delay_ms: must be a number, not True",
        "policies[0]: a port needs the protocol tcp or udp",
        "policies[1].bandwidth_mbps: must be a finite number, not inf",
        "nodes[1].id: 'paris' is repeated: it is also the id of nodes[0]",
        "links[0].between: unknown node 'pariss'; did you mean 'paris'?",
        "policies[1].source: 'pari' is neither a node nor an IPv4 prefix; did you mean 'paris'?",
    ]


@pytest.mark.parametrize(
    ("document", "problem"),
    [
        ([], "must be a mapping of keys to values, not a list"),
        ({}, "nodes: is missing"),
        ({"nodes": []}, "nodes: must have at least 1 entry"),
        ({"nodes": [{"id": "a"}] * 2}, "nodes[1].id: 'a' is repeated: it is also the id of nodes[0]"),
        ({"nodes": [{"id": "\ud800"}]}, "nodes[0].id: is not valid Unicode"),
        ({"nodes": [0] * 100_001}, "is past the limit of 100,000 nodes and 1,000,000 links"),
        ({"format": 2, "new": 1}, "format: this chainpath reads format 1, not 2; a newer one may read it"),
    ],
)
def test_one_fault_is_one_problem(document, problem):
    assert problems_in(document) == [problem]


def test_thousands_of_problems_cost_a_few_suggestions(monkeypatch):
    asked = []
    monkeypatch.setattr(gathering, "suggestion", lambda word, known: asked.append(word) or "")
    nodes = [{"id": f"node{number}"} for number in range(5000)]
    links = [{"between": ["node0", f"nod{number}"], "delay_ms": 1, "bandwidth_mbps": 1} for number in range(5000)]
    found = problems_in({"nodes": nodes, "links": links})
    assert (len(found), found[-1]) == (101, "and 4,900 more")
    assert 0 < len(asked) < 20


def test_any_model_can_be_explained():
    with pytest.raises(ValidationError) as caught:
        Request(id="r", source="", destination="b", bandwidth_mbps=0, service=["nat"])
    assert problems(caught.value, Request) == [
        "service: unknown key; did you mean 'services'?",
        "source: must not be empty",
        "bandwidth_mbps: must be at least 1e-06, not 0",
    ]


KEYS = st.sampled_from(["format", "nodes", "links", "services", "policies", "id", "between", "source", "settings", 1])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4))


@given(st.dictionaries(KEYS, VALUES, max_size=4))
def test_any_data_gives_a_network_or_an_input_error(document):
    with suppress(InputError):
        assert parse_network(document).nodes
