"""The least-delay valid walk, by branch and bound.

The layered search is a relaxation: it is right unless its walk overdraws a resource. Then take a layer that uses
that resource. In a best valid walk, either the layer does without it, or the layer is granted its share and the
others divide what is left. Each case is a layered search again. Parallel links are interchangeable, so a layer that
does without the best of them does without all, and their permutations are never tried.

The problem is NP-complete, so the work has a budget, counted in states settled and not in time.
"""

from chainpath.model.arrays import Graph, wide
from chainpath.model.jit import kernel
from chainpath.placement.capacity import amount_of, prune
from chainpath.placement.goal import delay_limit, in_time
from chainpath.placement.layered import cheapest_walk, layered
from chainpath.placement.step_search import search_steps
from chainpath.placement.workspace import GAVE_UP, IMPOSSIBLE, OPTIMAL, PLACED, Query, Workspace, copy_walk

BUDGET = 4_000_000


@kernel
def exact(graph: Graph, space: Workspace, query: Query, budget: int) -> int:
    verdict = layered(graph, space, query)
    if verdict != GAVE_UP:
        return verdict
    limit = delay_limit(graph, query)
    cost, proven = branch_and_bound(graph, space, query, limit, budget)
    if proven:
        return OPTIMAL if cost < limit else IMPOSSIBLE
    prune(graph, space, query)
    return PLACED if search_steps(graph, space, query, cost) or cost < limit else GAVE_UP


@kernel
def branch_and_bound(graph: Graph, space: Workspace, query: Query, limit: float, budget: int) -> tuple[float, bool]:
    """Put the cheapest valid walk in `best`. Returns its cost, or `limit` for none, and whether that is proven."""
    decisions, depth = space.decisions, 0
    while budget > 0 and depth < len(decisions):
        _apply(graph, space, query, depth)
        cost, work = cheapest_walk(graph, space, query, space.walk, limit)
        budget -= work + len(graph.capacity) // 8 + 1
        if cost < limit:
            resource, layer = _overdrawn(graph, space)
            if resource >= 0:
                decisions[depth, 0], decisions[depth, 1], decisions[depth, 2] = resource, layer, True
                depth += 1
                continue
            if in_time(graph, space, query, space.walk):
                limit = cost
                copy_walk(space.walk, space.best)
        while depth and not decisions[depth - 1, 2]:
            depth -= 1
        if not depth:
            return limit, True
        decisions[depth - 1, 2] = False
    return limit, False


@kernel
def _apply(graph: Graph, space: Workspace, query: Query, depth: int) -> None:
    """Prune afresh and replay the decisions, which costs less than a search and needs no undoing."""
    prune(graph, space, query)
    space.granted[:] = 0
    layers = space.terrain.layers
    for index in range(depth):
        resource, layer = space.decisions[index, 0], space.decisions[index, 1]
        if space.decisions[index, 2]:
            space.granted[resource] |= 1 << layer
            space.room[resource] -= amount_of(graph, space, query, resource, layer)
            for other in range(len(query.chain) + 1):
                if amount_of(graph, space, query, resource, other) > space.room[resource]:
                    layers[resource] &= ~(1 << other) | space.granted[resource]
        elif resource >= graph.links:
            layers[resource] &= ~(1 << layer)
        else:
            tail, head = graph.link_ends[resource, 0], graph.link_ends[resource, 1]
            for arc in range(graph.first_arc[tail], graph.first_arc[tail + 1]):
                if graph.arc_head[arc] == head:
                    layers[graph.arc_link[arc]] &= ~(1 << layer)


@kernel
def _overdrawn(graph: Graph, space: Workspace) -> tuple[int, int]:
    """A resource that the walk overdraws and a layer that uses it without a grant, or (-1, -1). Spoils `room`."""
    walk, layer = space.walk, 0
    for step in range(walk.size[0]):
        resource = wide(walk.resources[step])
        if not space.granted[resource] >> layer & 1:
            space.room[resource] -= walk.amounts[step]
            if space.room[resource] < 0:
                return resource, layer
        layer += resource >= graph.links
    return -1, -1
