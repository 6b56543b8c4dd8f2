"""The one search kernel: A* over the layered graph, which is never built.

State `layer * nodes + node` means "at this node, with `layer` services done". A link leads to another node in the
same layer, and a stop on a node leads to the same node in the next layer.
"""

from typing import NamedTuple

import numpy as np

from chainpath.model.arrays import Flags, Floats, Graph, Indices, far_end
from chainpath.model.jit import kernel

START = 0xFFFFFFFF  # how a state was reached when the search began there
NO_GOAL = -1


class Terrain(NamedTuple):
    """What a search may use, and at what cost."""

    layers: Indices  # by resource: bit k is set if layer k may use it
    cost: Floats  # by link, then at `links + state` for the stop that leaves a state
    bound: Floats  # by state: never more than the cost from there to the goal


class Tree(NamedTuple):
    """What a search has reached, by state, and its queue."""

    cost: Floats
    via: Indices  # the resource used last
    settled: Flags
    ready: Indices  # a stack of states: the starts at first, then those as good as the one being settled
    heap_key: Floats
    heap_state: Indices


def new_tree(graph: Graph, layers: int) -> Tree:
    states = layers * graph.nodes
    pushes = 2 * states + layers * len(graph.arc_head) + 1
    return Tree(
        cost=np.empty(states),
        via=np.empty(states, np.uint32),
        settled=np.empty(states, np.bool_),
        ready=np.empty(pushes, np.uint32),
        heap_key=np.empty(pushes),
        heap_state=np.empty(pushes, np.uint32),
    )


@kernel
def clear(graph: Graph, tree: Tree, first_layer: int, last_layer: int) -> None:
    for state in range(np.uint64(first_layer * graph.nodes), np.uint64((last_layer + 1) * graph.nodes)):
        tree.cost[state] = np.inf
        tree.settled[state] = False


@kernel
def add_start(tree: Tree, starts: int, state: int, cost: float) -> int:
    """Let the next search begin at `state` too. Returns the new number of starts."""
    tree.cost[state] = cost
    tree.via[state] = START
    tree.ready[starts] = state
    return starts + 1


@kernel
def explore(graph: Graph, terrain: Terrain, tree: Tree, starts: int, last_layer: int, goal: int, limit: float) -> int:
    """Settle states, cheapest first, until `goal` is settled or all that could reach it below `limit` are.

    Returns how many were settled, as a measure of work.
    """
    queued = ready = work = 0
    for start in tree.ready[:starts]:
        if tree.cost[start] + terrain.bound[start] < limit:
            queued = _push(tree, queued, tree.cost[start] + terrain.bound[start], start)
    key = 0.0
    while ready or queued:
        if ready:
            ready -= 1
            state = tree.ready[ready]
        else:
            key, state = tree.heap_key[0], tree.heap_state[0]
            queued = _pop(tree, queued)
        if tree.settled[state]:
            continue
        tree.settled[state] = True
        work += 1
        if state == goal:
            break
        layer = np.uint32(state // np.uint32(graph.nodes))
        base = np.uint32(layer * graph.nodes)
        node, bit, cost = np.uint32(state - base), 1 << layer, tree.cost[state]
        for arc in range(graph.first_arc[node], graph.first_arc[np.uint32(node + 1)]):
            link = graph.arc_link[arc]
            if terrain.layers[link] & bit:
                head = np.uint32(base + graph.arc_head[arc])
                queued, ready = _reach(terrain, tree, head, link, cost + terrain.cost[link], key, limit, queued, ready)
        stop = np.uint32(graph.links + node)
        if layer < last_layer and terrain.layers[stop] & bit:
            cost += terrain.cost[np.uint32(graph.links + state)]
            queued, ready = _reach(terrain, tree, np.uint32(state + graph.nodes), stop, cost, key, limit, queued, ready)
    return work


@kernel
def previous(graph: Graph, tree: Tree, state: int) -> int:
    """The state from which the search reached `state`."""
    if tree.via[state] >= graph.links:
        return state - graph.nodes
    node = state % graph.nodes
    return state - node + far_end(graph, tree.via[state], node)


@kernel
def _reach(
    terrain: Terrain,
    tree: Tree,
    state: np.uint32,
    via: np.uint32,
    cost: float,
    best_key: float,
    limit: float,
    queued: int,
    ready: int,
) -> tuple[int, int]:
    key = cost + terrain.bound[state]
    if cost >= tree.cost[state] or key >= limit or tree.settled[state]:
        return queued, ready
    tree.cost[state] = cost
    tree.via[state] = via
    if key > best_key:
        return _push(tree, queued, key, state), ready
    # Where the bound is tight, the search runs straight to the goal without touching the heap.
    tree.ready[ready] = state
    return queued, ready + 1


@kernel
def _push(tree: Tree, size: int, key: float, state: np.uint32) -> int:
    hole = np.uint32(size)
    while hole:
        parent = np.uint32((hole - 1) >> 1)
        if tree.heap_key[parent] <= key:
            break
        tree.heap_key[hole], tree.heap_state[hole] = tree.heap_key[parent], tree.heap_state[parent]
        hole = parent
    tree.heap_key[hole], tree.heap_state[hole] = key, state
    return size + 1


@kernel
def _pop(tree: Tree, size: int) -> int:
    last = np.uint32(size - 1)
    key, state = tree.heap_key[last], tree.heap_state[last]
    hole, child = np.uint32(0), np.uint32(1)
    while child < last:
        # The old last entry is still in place, so the right child can be read without a test.
        child = np.uint32(child + (tree.heap_key[np.uint32(child + 1)] < tree.heap_key[child]))
        if key <= tree.heap_key[child]:
            break
        tree.heap_key[hole], tree.heap_state[hole] = tree.heap_key[child], tree.heap_state[child]
        hole, child = child, np.uint32(2 * child + 1)
    tree.heap_key[hole], tree.heap_state[hole] = key, state
    return size - 1
