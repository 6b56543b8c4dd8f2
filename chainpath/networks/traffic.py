"""Seeded requests: the paper's mix, and Poisson arrivals drawn from any mix."""

from collections.abc import Iterator, Sequence
from random import Random

from chainpath.model.errors import InputError
from chainpath.model.fields import MAX_CHAIN
from chainpath.model.network import Network
from chainpath.model.request import Request

MIN_LOAD_ERLANGS, MAX_LOAD_ERLANGS = 1e-3, 1e6


def random_requests(
    network: Network,
    count: int,
    seed: int = 0,
    *,
    bandwidth_mbps: tuple[int, int] = (10, 100),
    chain_length: tuple[int, int] = (0, 4),
    repeats: bool = False,
) -> list[Request]:
    """Requests between two different nodes, with ends, bandwidth and chain all drawn uniformly (Section V-A).

    Both ranges include their ends. Without `repeats`, a chain is at most as long as there are services on offer.
    """
    if count < 0:
        raise InputError(f"the number of requests cannot be negative, but is {count}")
    if not 1 <= bandwidth_mbps[0] <= bandwidth_mbps[1]:
        raise InputError(f"bandwidth_mbps must be (least, most) from 1 up, but is {bandwidth_mbps}")
    if not 0 <= chain_length[0] <= chain_length[1] <= MAX_CHAIN:
        raise InputError(f"chain_length must be (least, most) from 0 to {MAX_CHAIN}, but is {chain_length}")
    if count and len(network.nodes) < 2:
        raise InputError("random requests need a network of at least two nodes")
    ids = [node.id for node in network.nodes]
    offered = sorted({name for node in network.nodes for name in node.services})
    longest = MAX_CHAIN if repeats and offered else len(offered)
    shortest, longest = min(chain_length[0], longest), min(chain_length[1], longest)
    rng = Random(f"requests {seed}")
    requests = []
    for number in range(1, count + 1):
        source, destination = rng.sample(ids, 2)
        length = rng.randint(shortest, longest)
        chain = rng.choices(offered, k=length) if repeats else rng.sample(offered, length)
        requests.append(Request(f"r{number}", source, destination, rng.randint(*bandwidth_mbps), tuple(chain)))
    return requests


def poisson(mix: Sequence[Request], load_erlangs: float, count: int, seed: int = 0) -> Iterator[Request]:
    """`count` Poisson arrivals, each a copy of a random one of `mix`, made as they are asked for.

    Durations are exponential with a mean of one second, so `load_erlangs` is both the arrivals a second and the mean
    number of connections that would be up if none were refused. One seed draws the same requests at every load.
    """
    check_load(load_erlangs)
    if not mix:
        raise InputError("there are no requests to draw arrivals from")
    return _arrivals(mix, load_erlangs, count, Random(f"arrivals {seed}"))


def check_load(load_erlangs: float) -> None:
    """Refuse a load that Poisson arrivals cannot be made for."""
    if not MIN_LOAD_ERLANGS <= load_erlangs <= MAX_LOAD_ERLANGS:
        raise InputError(
            f"a load must be from {MIN_LOAD_ERLANGS} to {MAX_LOAD_ERLANGS:,.0f} erlangs, not {load_erlangs:g}"
        )


def _arrivals(mix: Sequence[Request], per_second: float, count: int, rng: Random) -> Iterator[Request]:
    now_s = 0.0
    for number in range(1, count + 1):
        like = rng.choice(mix)
        now_s += rng.expovariate(per_second)
        duration_s = max(rng.expovariate(1.0), 1e-9)  # a request may not last no time at all
        yield Request(
            f"r{number}",
            like.source,
            like.destination,
            like.bandwidth_mbps,
            like.services,
            like.max_delay_ms,
            now_s,
            duration_s,
        )
