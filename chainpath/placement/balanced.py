"""Fewest drops over the whole sequence: the cheapest valid walk under congestion prices."""

from typing import NamedTuple

import numpy as np

from chainpath.model.arrays import Floats, Graph, Integers
from chainpath.model.jit import kernel
from chainpath.placement.capacity import prune
from chainpath.placement.exact import BUDGET, branch_and_bound, exact
from chainpath.placement.goal import aim, aim_by_delay, costs_to
from chainpath.placement.search import Terrain
from chainpath.placement.workspace import IMPOSSIBLE, PLACED, Query, Workspace


class Prices(NamedTuple):
    knobs: Floats
    unit: Floats
    priced_at: Integers


def new_prices(graph: Graph) -> Prices:
    return Prices(np.array([5.0, 0.0]), np.zeros(len(graph.capacity)), np.full(len(graph.capacity), -1))


@kernel
def balanced(graph: Graph, space: Workspace, query: Query, prices: Prices, learning: bool) -> int:
    for resource in range(len(query.free)):
        if prices.priced_at[resource] != query.free[resource]:
            prices.priced_at[resource] = query.free[resource]
            capacity = max(graph.capacity[resource], 1)
            prices.unit[resource] = np.exp(prices.knobs[0] * (1 - query.free[resource] / capacity)) / capacity
    cost = space.terrain.cost
    for link in range(graph.links):
        cost[link] = prices.unit[link] * query.bps
    for layer, service in enumerate(query.chain):
        for offer in range(graph.first_offer[service], graph.first_offer[service + 1]):
            node = graph.offer_node[offer]
            state = layer * graph.nodes + node
            cost[graph.links + state] = prices.unit[graph.links + node] * space.stop_amount[state]
    priced = Terrain(space.terrain.layers, cost, space.bounds.empty.bound)
    costs_to(graph, priced, space.tree, query.destination)
    aim(graph, space, query, space.tree.cost)
    found, proven = branch_and_bound(graph, space, query, np.inf, BUDGET // 100)
    if found < np.inf:
        return PLACED
    if proven and query.max_delay_ps == np.inf:
        return IMPOSSIBLE
    prune(graph, space, query)
    aim_by_delay(graph, space, query)
    return exact(graph, space, query, BUDGET)
