"""Costs, and the lower bounds on them that aim a search at its goal."""

import numpy as np

from chainpath.model.arrays import Floats, Graph
from chainpath.model.jit import kernel
from chainpath.placement.capacity import is_open
from chainpath.placement.search import NO_GOAL, Terrain, Tree, add_start, clear, explore
from chainpath.placement.workspace import HOP_PS, Query, Walk, Workspace


@kernel
def aim_by_delay(graph: Graph, space: Workspace, query: Query) -> None:
    """Make delay the cost of everything that pruning left, and aim at the destination."""
    cost = space.terrain.cost
    for link in range(graph.links):
        cost[link] = space.bounds.empty.cost[link]
    for layer, service in enumerate(query.chain):
        for offer in range(graph.first_offer[service], graph.first_offer[service + 1]):
            cost[np.uint32(graph.links + layer * graph.nodes + graph.offer_node[offer])] = graph.offer_delay_ps[offer]
    aim(graph, space, query, space.bounds.rows[bounds_row(graph, space, query.destination)])


@kernel
def aim(graph: Graph, space: Workspace, query: Query, to_destination: Floats) -> None:
    """Bound each state by its cost to the destination plus the cheapest stop of each service still to come."""
    to_come = 0.0
    set_bound(graph, space, len(query.chain), to_destination, to_come)
    for layer in range(len(query.chain) - 1, -1, -1):
        service, cheapest = query.chain[layer], np.inf
        for offer in range(graph.first_offer[service], graph.first_offer[service + 1]):
            stop = graph.links + graph.offer_node[offer]
            usable = is_open(space, stop, layer) & (to_destination[graph.offer_node[offer]] < np.inf)
            cheapest = min(cheapest, space.terrain.cost[stop + layer * graph.nodes] if usable else np.inf)
        to_come += cheapest
        set_bound(graph, space, layer, to_destination, to_come)


@kernel
def set_bound(graph: Graph, space: Workspace, layer: int, by_node: Floats, extra: float) -> None:
    bound = space.terrain.bound[layer * graph.nodes :]
    for node in range(graph.nodes):
        bound[node] = by_node[node] + extra


@kernel
def bounds_row(graph: Graph, space: Workspace, goal: int) -> int:
    """The row that holds each node's least delay to `goal` on the empty network. Filling it overwrites the tree."""
    bounds = space.bounds
    slot = goal % len(bounds.goals)
    if bounds.goals[slot] != goal:
        costs_to(graph, bounds.empty, space.tree, goal)
        for node in range(graph.nodes):
            bounds.rows[slot, node] = space.tree.cost[node]
        bounds.goals[slot] = goal
    return slot


@kernel
def costs_to(graph: Graph, terrain: Terrain, tree: Tree, goal: int) -> None:
    """Leave in the tree each node's least cost to `goal` in layer 0. The terrain's bounds must be zero."""
    clear(graph, tree, 0, 0)
    explore(graph, terrain, tree, add_start(tree, 0, goal, 0.0), 0, NO_GOAL, np.inf)


@kernel
def delay_limit(graph: Graph, query: Query) -> float:
    """A cost by delay that every walk within the request's bound stays below."""
    return query.max_delay_ps * (1 + 1e-12) + 0.5 + HOP_PS * graph.nodes * (len(query.chain) + 1)


@kernel
def delay_of(graph: Graph, space: Workspace, walk: Walk) -> float:
    delay_ps, base = 0.0, -graph.links
    for resource in walk.resources[: walk.size[0]]:
        if resource < graph.links:
            delay_ps += graph.link_delay_ps[resource]
        else:
            delay_ps += space.stop_delay_ps[base + resource]
            base += graph.nodes
    return delay_ps


@kernel
def in_time(graph: Graph, space: Workspace, query: Query, walk: Walk) -> bool:
    return query.max_delay_ps == np.inf or delay_of(graph, space, walk) <= query.max_delay_ps * (1 + 1e-13)
