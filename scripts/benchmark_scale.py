"""Time and memory of placement on 100 to 10,000 nodes, with chains of up to 8 services."""

import resource
from itertools import product

from chainpath import ALGORITHMS, simulate
from chainpath.cli.common import print_table
from chainpath.networks.paper import as_model
from chainpath.networks.sizing import overprovision
from chainpath.networks.traffic import random_requests

SHAPES = ((12, 8), (125, 8), (1250, 8))  # ASes, and nodes in each
CHAINS = (2, 4, 8)
CAPACITIES = (10, 1)  # times what the paper's rule gives for 10,000 requests
REQUESTS = 200


def main() -> None:
    rows = []
    for shape in SHAPES:
        just_enough, _ = as_model(*shape)
        for factor, length in product(CAPACITIES, CHAINS):
            network = overprovision(just_enough, factor, factor)
            requests = random_requests(network, REQUESTS, 1, chain_length=(length, length), repeats=True)
            results = {name: simulate(network, requests, name) for name in ALGORITHMS}
            times_us = {name: result.placement_seconds / REQUESTS * 1e6 for name, result in results.items()}
            per_link_ns = 1e3 * times_us["layered"] / (len(network.links) * (length + 1))
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
            size = len(network.nodes), len(network.links), f"{factor}x", length
            times = (f"{us:.0f}" for us in times_us.values())
            rows.append((*size, *times, f"{per_link_ns:.1f}", results["exact"].unproven, peak_mb))
    timed = (f"{name} us" for name in ALGORITHMS)
    print_table(
        ["nodes", "links", "capacity", "services", *timed, "layered ns a link and layer", "unproven", "peak MB"], rows
    )


if __name__ == "__main__":
    main()
