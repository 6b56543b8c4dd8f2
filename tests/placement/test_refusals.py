from collections import Counter
from dataclasses import replace

import pytest

from chainpath import ALGORITHMS, Planner, Request
from tests.placement import reference
from tests.placement.instances import build, spur, tight

THROUGH_F = Request("r", "s", "t", 10, ("f",))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("network", "change", "expected", "words"),
    [
        (spur(), {"services": ("F",)}, {"reason": "no-service"}, "did you mean 'f'"),
        (build([("s", "t", 1, 99)], far=(99, "f")), {}, {"reason": "no-route"}, "from s to t through f"),
        (spur(100), {"max_delay_ms": 4}, {"reason": "delay-bound"}, "the fastest takes 5 ms"),
        (
            build([("s", "m", 1, 99), ("m", "t", 1, 7.5)], m=(99, "f")),
            {},
            {"reason": "link-capacity", "full_links": [1], "max_bandwidth_mbps": 7.5},
            "link 1 (m - t) with 7.5 Mbit/s free",
        ),
        (
            build([("s", "t", 1, 99)], s=(4, "f"), t=(6, "f")),
            {},
            {"reason": "node-capacity", "full_nodes": ["s", "t"], "max_bandwidth_mbps": 6},
            "at most 6 Mbit/s would fit",
        ),
    ],
)
def test_a_lack_that_pruning_shows_is_proven_for_every_algorithm(algorithm, network, change, expected, words):
    record = Planner(network, algorithm).place(replace(THROUGH_F, **change)).record()
    assert words in record.pop("detail")
    assert record == {"id": "r", "algorithm": algorithm, "accepted": False} | expected


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_heuristic_that_gives_up_claims_no_proof(algorithm):
    refusal = Planner(spur(detour=False), algorithm).place(THROUGH_F)
    proving = algorithm in ("exact", "balanced")
    assert (refusal.reason, refusal.max_bandwidth_mbps) == (("link-capacity", 7.5) if proving else ("not-found", None))
    assert refusal.full_links == ((2,) if proving or algorithm == "layered" else ())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_what_is_down_is_called_down(algorithm):
    planner = Planner(spur(100), algorithm)
    planner.ledger.set_service_up("near", "f", False)
    assert planner.place(THROUGH_F).services[0].node == "far"
    pinned = planner.preview(THROUGH_F, pinned={0: "near"})
    assert (pinned.reason, pinned.detail) == ("no-service", "'f' is down where it is pinned: near")
    planner.ledger.set_link_up(3, False)
    cut = planner.place(THROUGH_F)
    assert (cut.reason, cut.full_links) == ("no-route", ())
    assert cut.detail.endswith("down: link 3 (m - far)")
    planner.ledger.set_service_up("far", "f", False)
    assert planner.place(THROUGH_F).detail == "'f' is down everywhere it is offered: near, far"


def test_reasons_and_largest_bandwidths_hold_against_brute_force():
    seen = Counter()
    for seed in range(400):
        network, request = tight(seed, 4, 2, 3, bounded=seed % 4 == 0)
        refusal = Planner(network).place(request)
        if refusal.accepted:
            continue
        seen[refusal.reason] += 1
        free, untimed = reference.capacities(network), replace(request, max_delay_ms=None)
        if refusal.reason == "node-capacity":
            assert refusal.full_nodes
            assert not possible(network, untimed, free | dict.fromkeys(range(len(network.links)), 1e9))
        if refusal.reason == "link-capacity":
            assert refusal.full_links and not possible(network, untimed, free)
        most_mbps = refusal.max_bandwidth_mbps or 0
        assert not most_mbps or possible(network, replace(request, bandwidth_mbps=most_mbps), free)
        assert not possible(network, replace(request, bandwidth_mbps=most_mbps + 0.0011), free)
    assert min(seen[reason] for reason in ("link-capacity", "node-capacity", "delay-bound", "infeasible")) > 2


def possible(network, request, free):
    return reference.least_delay_by_brute_force(network, request, free) is not None
