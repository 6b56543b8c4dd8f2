"""Plain versions of the algorithms and two oracles, which share no code with the kernels. All start from `free`."""

from collections import Counter
from itertools import pairwise, product

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array


def capacities(network):
    """Mbit/s by link position and MIPS by node id."""
    links = {position: link.bandwidth_mbps for position, link in enumerate(network.links)}
    return links | {node.id: node.capacity_mips for node in network.nodes}


def layered_edges(network, request, free):
    """The pruned layered graph, as (tail, head, delay, resource, amount). Links appear in both directions."""
    mbps = request.bandwidth_mbps
    for layer in range(len(request.services) + 1):
        for position, link in enumerate(network.links):
            if free[position] >= mbps:
                a, b = link.between
                yield (layer, a), (layer, b), link.delay_ms, position, mbps
                yield (layer, b), (layer, a), link.delay_ms, position, mbps
    for layer, service in enumerate(request.services):
        for node in network.nodes:
            offer = node.services.get(service)
            if offer and free[node.id] >= (mips := mbps / 8 * offer.instructions_per_byte):
                yield (layer, node.id), (layer + 1, node.id), offer.delay_ms, node.id, mips


def layered_graph(network, request, free):
    graph = nx.DiGraph()
    graph.add_nodes_from(ends(request))
    for tail, head, delay, resource, amount in layered_edges(network, request, free):
        if not graph.has_edge(tail, head) or delay < graph[tail][head]["weight"]:
            graph.add_edge(tail, head, weight=delay, resource=resource, amount=amount)
    return graph


def ends(request):
    return (0, request.source), (len(request.services), request.destination)


def use_of(graph, path):
    use = Counter()
    for tail, head in pairwise(path):
        use[graph[tail][head]["resource"]] += graph[tail][head]["amount"]
    return use


def fits(use, free):
    return all(amount <= free[resource] for resource, amount in use.items())


def in_time(request, delay):
    return request.max_delay_ms is None or delay <= request.max_delay_ms


def layered(network, request, free):
    """Section IV-B. Returns (delay, use), or None for a drop."""
    graph = layered_graph(network, request, free)
    try:
        delay, path = nx.single_source_dijkstra(graph, *ends(request))
    except nx.NetworkXNoPath:
        return None
    use = use_of(graph, path)
    return (delay, use) if fits(use, free) and in_time(request, delay) else None


def step_search(network, request, free):
    """Section IV-C: a shortest-path tree from every node of every level, over what its partial walk has left."""
    level = {request.source: (0.0, Counter())}
    for layer in range(len(request.services) + 1):
        last = layer == len(request.services)
        following = {}
        for node, (delay, use) in level.items():
            graph = layered_graph(network, request, {resource: free[resource] - use[resource] for resource in free})
            graph.add_node((layer, node))
            graph.remove_edges_from([edge for edge in graph.edges if edge[0][0] != layer])
            delays, paths = nx.single_source_dijkstra(graph, (layer, node))
            for (reached, host), more in delays.items():
                wanted = host == request.destination if last else reached == layer + 1
                if wanted and (host not in following or delay + more < following[host][0]):
                    following[host] = delay + more, use + use_of(graph, paths[reached, host])
        level = following
    best = level.get(request.destination)
    return best if best and in_time(request, best[0]) else None


def least_delay_by_milp(network, request, free):
    """One unit of flow through the layered graph, within capacity. None if there is no valid walk."""
    source, goal = ends(request)
    edges = list(layered_edges(network, request, free))
    if source == goal or not edges:
        return 0.0 if source == goal else None
    states = list(product(range(len(request.services) + 1), [node.id for node in network.nodes]))
    row = {key: number for number, key in enumerate([*states, *free])}
    matrix = dok_array((len(row), len(edges)))
    for column, (tail, head, _, resource, amount) in enumerate(edges):
        matrix[row[tail], column], matrix[row[head], column], matrix[row[resource], column] = 1, -1, amount
    supply = [(state == source) - (state == goal) for state in states]
    rows = LinearConstraint(matrix.tocsr(), supply + [0] * len(free), supply + list(free.values()))
    delays = np.array([edge[2] for edge in edges])
    answer = milp(delays, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    assert answer.status in (0, 2), answer.message
    return answer.fun if answer.status == 0 and in_time(request, answer.fun) else None


def least_delay_by_brute_force(network, request, free):
    """Try every walk that does not visit a node twice between two services."""
    leaving = {}
    for edge in layered_edges(network, request, free):
        leaving.setdefault(edge[0], []).append(edge)
    source, goal = ends(request)

    def delays(state, seen, use, so_far):
        if state == goal:
            yield so_far
        for _, head, delay, resource, amount in leaving.get(state, ()):
            if head not in seen and use[resource] + amount <= free[resource]:
                yield from delays(head, seen | {head}, use + Counter({resource: amount}), so_far + delay)

    return min((delay for delay in delays(source, {source}, Counter(), 0.0) if in_time(request, delay)), default=None)
