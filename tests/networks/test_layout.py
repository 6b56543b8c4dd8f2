import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from chainpath.model.network import Link, Network, Node
from chainpath.networks.example import example
from chainpath.networks.layout import SPACING, positions
from chainpath.networks.paper import network1, network2


def network_of(nodes, pairs):
    return Network(
        nodes=[Node(id=str(at), **fields) for at, fields in enumerate(nodes)],
        links=[Link(between=(str(a), str(b)), delay_ms=1, bandwidth_mbps=1) for a, b in pairs if a != b],
    )


def gaps(places):
    points = list(places.values())
    return KDTree(points).query(points, k=2)[0][:, 1]


def test_the_example_reads_from_left_to_right_as_its_file_draws_it():
    at = positions(example()[0])
    assert at["a"][0] < at["b"][0] < at["d"][0] < at["f"][0]
    assert at["b"][1] < at["a"][1] < at["c"][1]


@pytest.mark.parametrize("make", [network1, network2])
def test_every_node_is_nearest_to_the_middle_of_its_own_group(make):
    network, _ = make()
    at = positions(network)
    groups = {node.group for node in network.nodes}
    middles = {group: np.mean([at[n.id] for n in network.nodes if n.group == group], axis=0) for group in groups}
    for node in network.nodes:
        assert min(middles, key=lambda group: math.dist(middles[group], at[node.id])) == node.group
    assert gaps(at).min() >= SPACING


def test_north_is_up_and_a_node_without_coordinates_lies_between_its_neighbours():
    cities = [{"longitude": -3.7, "latitude": 40.4}, {}, {"longitude": 18.1, "latitude": 59.3}]
    madrid, between, stockholm = positions(network_of(cities, [(0, 1), (1, 2)])).values()
    assert madrid[0] < between[0] < stockholm[0]
    assert madrid[1] > between[1] > stockholm[1]


def test_the_date_line_does_not_cut_a_network():
    tokyo, hawaii = positions(network_of([{"longitude": x, "latitude": 25.0} for x in (140.0, -158.0)], [])).values()
    assert tokyo[0] < hawaii[0]


@pytest.mark.parametrize("side", [27, 100])
def test_a_grid_comes_out_flat(side):
    cells = np.arange(side * side).reshape(side, side)
    pairs = [pair for line in (*cells, *cells.T) for pair in itertools.pairwise(line)]
    at = positions(network_of([{}] * side**2, pairs))
    assert max(math.dist(at[str(a)], at[str(b)]) for a, b in pairs) < 4 * SPACING
    assert gaps(at).min() > 0.7 * SPACING


coordinate = st.none() | st.sampled_from([0.0, 1.0, 1e308, -1e308, 1e-300]) | st.floats(-90, 90)
node_fields = st.fixed_dictionaries(
    {}, optional={"group": st.sampled_from("xy"), "longitude": coordinate, "latitude": coordinate}
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.lists(node_fields, min_size=1, max_size=30), st.data())
def test_any_network_gets_the_same_distinct_positions_every_time(nodes, data):
    end = st.integers(0, len(nodes) - 1)
    network = network_of(nodes, data.draw(st.lists(st.tuples(end, end), max_size=40)))
    at = positions(network)
    assert at == positions(network)
    assert np.isfinite(list(at.values())).all()
    assert gaps(at).min() > 0.5 * SPACING
