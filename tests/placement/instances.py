"""Small networks for the placement tests."""

from random import Random

from chainpath import Link, Network, Node, Offer, Request

SERVICES = ("f", "g", "h")


def build(links, **hosts):
    """`links` are (a, b, delay_ms, Mbit/s). Each host is (MIPS, services); a service takes 1 MIPS for a Mbit/s."""
    ids = dict.fromkeys([*(end for link in links for end in link[:2]), *hosts])
    offer = Offer(delay_ms=1, instructions_per_byte=8)
    nodes = [
        Node(id=name, capacity_mips=mips, services=dict.fromkeys(services, offer))
        for name in ids
        for mips, services in [hosts.get(name, (0, ""))]
    ]
    return Network(nodes=nodes, links=[Link(between=(a, b), delay_ms=ms, bandwidth_mbps=bw) for a, b, ms, bw in links])


def spur(spur_mbps=15, detour=True):
    """The near host of f is at the end of a spur, which a walk from s to t crosses twice."""
    links = [("s", "m", 1, 100), ("m", "t", 1, 100), ("m", "near", 1, spur_mbps), ("m", "far", 5, 100 * detour)]
    return build(links, near=(100, "f"), far=(100, "f"))


def tight(seed, nodes=7, extra_links=7, longest=5, bounded=False):
    """A multigraph and a request, where most links and nodes have room for one or two uses. No two delays are equal."""
    rng = Random(seed)
    ids = [f"v{number}" for number in range(nodes)]
    pairs = [(rng.choice(ids[:at]), ids[at]) for at in range(1, nodes)]
    for _ in range(extra_links):
        pairs.append(rng.choice(pairs) if rng.random() < 0.4 else tuple(rng.sample(ids, 2)))
    links = [
        Link(between=pair, delay_ms=round(rng.uniform(1, 9), 5), bandwidth_mbps=rng.choice([5, 10, 10, 15, 19, 20, 30]))
        for pair in pairs
    ]
    offers = {name: {} for name in ids}
    for service in SERVICES:
        for name in rng.sample(ids, rng.randint(1, max(2, nodes // 3))):
            complexity = rng.choice([4, 8, 8, 12])
            offers[name][service] = Offer(delay_ms=round(rng.uniform(0, 3), 5), instructions_per_byte=complexity)
    network = Network(
        nodes=[Node(id=name, capacity_mips=rng.choice([10, 20, 25, 40]), services=offers[name]) for name in ids],
        links=links,
    )
    chain = tuple(rng.choices(SERVICES, k=rng.randint(longest // 2, longest)))
    return network, Request("r", rng.choice(ids), rng.choice(ids), 10, chain, rng.randint(15, 45) if bounded else None)
