"""The free capacity of every link and node."""

from copy import copy
from typing import Self

import numpy as np

from chainpath.model.arrays import Indices, Integers, numbering, wide
from chainpath.model.errors import CapacityError, ChainpathError, InputError
from chainpath.model.jit import kernel
from chainpath.model.network import Network
from chainpath.model.placement import Placement
from chainpath.model.units import MEGA, bits_per_second, in_millions, instructions_per_second
from chainpath.model.validator import validate


@kernel
def take(free: Integers, resources: Indices, amounts: Integers) -> int:
    """Take all the amounts and return -1, or take none and return the first resource that is short."""
    for step in range(len(resources)):
        if free[resources[step]] < amounts[step]:
            give_back(free, resources[:step], amounts)
            return wide(resources[step])
        free[resources[step]] -= amounts[step]
    return -1


@kernel
def give_back(free: Integers, resources: Indices, amounts: Integers) -> None:
    for step in range(len(resources)):
        free[resources[step]] += amounts[step]


class Ledger:
    """Counts in bit/s and instructions/s, so that reserving and releasing return exactly to the start."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.numbering = numbering(network)
        self.free = self.numbering.graph.capacity.copy()  # by resource
        self.link_up = np.ones(len(network.links), np.bool_)
        self.offer_up = np.ones(len(self.numbering.offers), np.bool_)
        self._held: dict[tuple[object, ...], int] = {}

    def reserve(self, placement: Placement) -> None:
        """Take all that `placement` needs, or raise CapacityError and take nothing."""
        validate(self.network, placement)
        self._take_from(self.free, placement)
        key = _key(placement)
        self._held[key] = self._held.get(key, 0) + 1

    def check(self, placement: Placement) -> None:
        """Raise what `reserve` would, and change nothing."""
        validate(self.network, placement)
        self._take_from(self.free.copy(), placement)

    def release(self, placement: Placement) -> None:
        """Give back what `placement` took, even where that is down now."""
        key = _key(placement)
        if key not in self._held:
            raise ChainpathError(f"cannot release {placement.request.id!r}: that placement is not reserved")
        give_back(self.free, *self.demands(placement))
        self._held[key] -= 1
        if not self._held[key]:
            del self._held[key]

    def copy(self) -> Self:
        """A ledger that starts where this one stands and then goes its own way."""
        twin = copy(self)
        twin.free, twin.link_up, twin.offer_up = self.free.copy(), self.link_up.copy(), self.offer_up.copy()
        twin._held = self._held.copy()
        return twin

    def free_mbps(self, link: int) -> float:
        """The bandwidth that nobody has reserved, whether the link is up or not."""
        return int(self.free[self._link(link)]) / MEGA

    def free_mips(self, node: str) -> float:
        """The processing capacity that nobody has reserved."""
        return int(self.free[len(self.link_up) + self.numbering.node(node)]) / MEGA

    def is_link_up(self, link: int) -> bool:
        return bool(self.link_up[self._link(link)])

    def is_service_up(self, node: str, service: str) -> bool:
        return bool(self.offer_up[self._offer(node, service)])

    def set_link_up(self, link: int, up: bool) -> None:
        """A link that is down keeps its reservations and takes no new ones."""
        self.link_up[self._link(link)] = up

    def set_service_up(self, node: str, service: str, up: bool) -> None:
        """A service that is down on a node keeps its reservations and takes no new ones."""
        self.offer_up[self._offer(node, service)] = up

    def demands(self, placement: Placement) -> tuple[Indices, Integers]:
        """The resource of each crossing and each stop, and the amount taken from it."""
        known, bps = self.numbering, bits_per_second(placement.request.bandwidth_mbps)
        resources, amounts = list(placement.links), [bps] * len(placement.links)
        for name, node, _ in placement.services:
            resources.append(known.graph.links + known.nodes[node])
            amounts.append(instructions_per_second(bps, known.graph.offer_complexity.item(known.offers[node, name])))
        return np.array(resources, np.uint32), np.array(amounts, np.int64)

    def label(self, resource: int) -> str:
        """A resource as messages name it."""
        if resource >= len(self.link_up):
            return f"node {self.numbering.ids[resource - len(self.link_up)]}"
        return "link {} ({} - {})".format(resource, *self.network.links[resource].between)

    def quantity(self, resource: int, amount: int) -> str:
        """An amount of a resource, with its unit."""
        return f"{in_millions(amount)} {'Mbit/s' if resource < len(self.link_up) else 'MIPS'}"

    def _take_from(self, free: Integers, placement: Placement) -> None:
        down = [self.label(link) for link in placement.links if not self.link_up[link]]
        down += [f"{name} on node {node}" for name, node, _ in placement.services if not self.is_service_up(node, name)]
        if down:
            raise CapacityError(f"{placement.request.id!r} uses {down[0]}, which is down")
        resources, amounts = self.demands(placement)
        short = take(free, resources, amounts)
        if short >= 0:
            needed = self.quantity(short, sum(amounts[resources == short].tolist()))
            raise CapacityError(
                f"{placement.request.id!r} needs {needed} on {self.label(short)}, "
                f"which has {self.quantity(short, free[short])} free"
            )

    def _link(self, link: int) -> int:
        if not 0 <= link < len(self.link_up):
            raise InputError(f"unknown link {link}: the network has {len(self.link_up)}, numbered from 0")
        return link

    def _offer(self, node: str, service: str) -> int:
        if (node, service) not in self.numbering.offers:
            self.numbering.node(node)
            raise InputError(f"node {node!r} does not offer {service!r}")
        return self.numbering.offers[node, service]


def _key(placement: Placement) -> tuple[object, ...]:
    return placement.request.id, placement.request.bandwidth_mbps, tuple(placement.links), tuple(placement.services)
