"""What an algorithm of the user's own is given, and how its answer is checked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import index
from random import Random
from traceback import extract_tb
from typing import TYPE_CHECKING

from chainpath.model.errors import CapacityError, ChainpathError, PlacementError
from chainpath.model.ledger import Ledger
from chainpath.model.placement import Placement, Stop
from chainpath.model.request import Request
from chainpath.model.units import bits_per_second, instructions_per_second
from chainpath.model.validator import exceeds, validate, walk_delay_ms
from chainpath.placement.dispatch import EXACT
from chainpath.placement.registry import Algorithm
from chainpath.placement.solver import Solver

if TYPE_CHECKING:
    import networkx as nx


class Problem:
    """One request to place. `ledger` is a copy, which the algorithm may change as it likes."""

    def __init__(self, solver: Solver, ledger: Ledger, request: Request, pinned: dict[int, str], name: str) -> None:
        self.request = request
        self.network = ledger.network
        self.ledger = ledger.copy()
        self.pinned = dict(pinned)
        self._solver = solver
        self._name = name

    @cached_property
    def random(self) -> Random:
        """Random numbers that depend only on the seed and the request's id."""
        return Random(self._solver.draws([self.request])[0])

    def hosts(self, position: int) -> list[str]:
        """The nodes that can run the chain's service at `position`: it is up there, has room, and no pin forbids it."""
        name, bps = self.request.services[position], bits_per_second(self.request.bandwidth_mbps)
        links = len(self.network.links)
        return [
            node.id
            for number, node in enumerate(self.network.nodes)
            if name in node.services
            and self.pinned.get(position, node.id) == node.id
            and self.ledger.is_service_up(node.id, name)
            and instructions_per_second(bps, node.services[name].instructions_per_byte)
            <= self.ledger.free[links + number]
        ]

    def graph(self) -> "nx.MultiGraph":
        """The links that are up and have room for one crossing, keyed by position, with `delay_ms` and `free_mbps`."""
        import networkx as nx

        graph = nx.MultiGraph()
        graph.add_nodes_from(self.ledger.numbering.ids)
        bps = bits_per_second(self.request.bandwidth_mbps)
        for key, link in enumerate(self.network.links):
            if self.ledger.link_up[key] and self.ledger.free[key] >= bps:
                graph.add_edge(*link.between, key=key, delay_ms=link.delay_ms, free_mbps=self.ledger.free_mbps(key))
        return graph

    def through(self, hosts: Sequence[str | None]) -> Placement | None:
        """The least-delay valid walk that runs each service on its host (None: on any), or None if there is none."""
        self._one_for_each_service(hosts, "hosts")
        pinned = {position: host for position, host in enumerate(hosts) if host is not None} | self.pinned
        proposal = self._solver.solve(self._solver.query(self.request, self.ledger, pinned), EXACT)
        return self._solver.placement(self.request, self._name, proposal) if proposal.found else None

    def walk(self, links: Sequence[int], at: Sequence[int] = ()) -> Placement:
        """The placement that crosses `links` from the source, and runs service i after `at[i]` of them."""
        self._one_for_each_service(at, "positions")
        crossed, nodes = tuple(map(index, links)), [self.request.source]
        for link in crossed:
            ends = self.network.links[link].between if 0 <= link < len(self.network.links) else ()
            if nodes[-1] not in ends:
                raise PlacementError(f"link {link} does not leave {nodes[-1]!r}")
            nodes.append(ends[1 - ends.index(nodes[-1])])
        stops = []
        for name, position in zip(self.request.services, map(index, at), strict=True):
            if not 0 <= position < len(nodes) or (nodes[position], name) not in self.ledger.numbering.offers:
                raise PlacementError(f"the walk has no node at position {position} that offers {name!r}")
            stops.append(Stop(name, nodes[position], position))
        delay_ms = walk_delay_ms(self.network, crossed, stops)
        return Placement(self.request, self._name, delay_ms, tuple(nodes), crossed, tuple(stops))

    def _one_for_each_service(self, values: Sequence[object], what: str) -> None:
        if len(values) != len(self.request.services):
            raise PlacementError(f"{len(values)} {what} were given for {len(self.request.services)} services")


def ask(
    function: Algorithm, name: str, solver: Solver, ledger: Ledger, request: Request, pinned: dict[int, str]
) -> Placement | str:
    """The user's placement, checked, or else why there is none. ChainpathError if it is no answer to the request."""
    try:
        answer = function(Problem(solver, ledger, request, pinned, name))
    except (Exception, SystemExit) as error:
        frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename != __file__]
        place = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
        raise ChainpathError(
            f"the algorithm {name!r} failed on request {request.id!r}: {type(error).__name__}: {error}{place}"
        ) from error
    if answer is None:
        return f"{name} found no walk"
    try:
        placement = _well_formed(answer, name, ledger, request)
    except (PlacementError, TypeError, ValueError) as error:
        raise ChainpathError(f"the algorithm {name!r} answered request {request.id!r} wrongly: {error}") from error
    objection = _objection(placement, ledger, pinned)
    return f"{name} proposed a walk, but {objection}" if objection else placement


def _well_formed(answer: object, name: str, ledger: Ledger, request: Request) -> Placement:
    if not isinstance(answer, Placement):
        raise PlacementError(f"it returned a {type(answer).__name__}, not a Placement or None")
    if answer.request != request:
        raise PlacementError("it returned the placement of another request")
    links = tuple(map(index, answer.links))
    stops = tuple(Stop(service, node, index(at)) for service, node, at in answer.services)
    unbounded = replace(request, max_delay_ms=None)
    placement = Placement(unbounded, name, answer.delay_ms, tuple(answer.nodes), links, stops)
    validate(ledger.network, placement)
    return replace(placement, request=request, delay_ms=walk_delay_ms(ledger.network, links, stops))


def _objection(placement: Placement, ledger: Ledger, pinned: dict[int, str]) -> str | None:
    """Why a sound walk cannot be used. As with `layered`, that drops the request and is not an error."""
    if exceeds(placement.delay_ms, placement.request.max_delay_ms):
        return f"it takes {placement.delay_ms} ms, over the bound"
    for position, node in pinned.items():
        if placement.services[position].node != node:
            return f"it moves {placement.services[position].name!r} from {node}, where that is pinned"
    try:
        ledger.check(placement)
    except CapacityError as error:
        return str(error)
    return None
