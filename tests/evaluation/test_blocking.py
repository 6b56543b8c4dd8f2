import pytest
from scipy.stats import poisson

from chainpath.evaluation.blocking import erlang_b, simulate_load, single_link
from chainpath.model.network import Link, Network, Node, Offer
from chainpath.model.request import Request
from chainpath.placement.registry import ALGORITHMS

# About four standard errors of 50,000 arrivals, which are correlated.
TOLERANCE = 0.012


@pytest.mark.parametrize(("circuits", "load"), [(0, 3), (1, 1), (10, 7), (500, 480)])
def test_erlang_b_is_a_truncated_poisson_distribution(circuits, load):
    assert erlang_b(circuits, load) == pytest.approx(poisson.pmf(circuits, load) / poisson.cdf(circuits, load))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("load", [5, 12])
def test_blocking_on_one_link_follows_erlang_b(algorithm, load):
    result = simulate_load(*single_link(10), algorithm, load, 50_000)

    assert result.requests == 50_000
    assert 1 - result.acceptance == pytest.approx(erlang_b(10, load), abs=TOLERANCE)


def test_blocking_on_one_processor_follows_erlang_b():
    network = Network(
        nodes=(Node(id="a"), Node(id="b", capacity_mips=10, services={"nat": Offer()})),
        links=(Link(between=("a", "b"), delay_ms=1, bandwidth_mbps=1000),),
    )

    result = simulate_load(network, [Request("r1", "a", "b", 8, ("nat",))], "exact", 12, 50_000)

    assert 1 - result.acceptance == pytest.approx(erlang_b(10, 12), abs=TOLERANCE)


def test_the_warm_up_leaves_out_the_empty_start():
    """Counted from the start, none of the first 1,000 arrivals would be blocked."""
    result = simulate_load(*single_link(1000), "exact", 2000, 1000)

    assert 1 - result.acceptance == pytest.approx(erlang_b(1000, 2000), abs=0.08)
