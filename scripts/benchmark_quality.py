"""What each algorithm accepts on the paper's networks and on public backbones, and its gap to the offline bound."""

import argparse
from collections.abc import Sequence
from statistics import fmean

from chainpath import ALGORITHMS, Network, Request, Result, load_scenario, simulate, upper_bound
from chainpath.cli.common import note, print_table
from chainpath.networks.sizing import just_enough
from chainpath.networks.traffic import random_requests

PAPER = ("network1", "network2")
BACKBONES = (
    "sndlib/abilene",
    "sndlib/geant",
    "sndlib/nobel-eu",
    "sndlib/germany50",
    "topozoo/Uninett2010",
    "topozoo/AttMpls",
)
REQUESTS = 10_000


def scenario(name: str, seed: int) -> tuple[Network, Sequence[Request]]:
    """A backbone gets Network 1's mix of requests, and capacities by the paper's rule."""
    loaded = load_scenario(name, seed=seed)
    if name in PAPER:
        return loaded.network, loaded.requests
    requests = random_requests(loaded.network, REQUESTS, seed)
    return just_enough(loaded.network, requests), requests


def by_chain_length(results: Sequence[Result]) -> str:
    lengths = results[0].by_chain_length
    counts = ([result.by_chain_length[length] for result in results] for length in lengths)
    return " ".join(f"{100 * fmean(accepted / asked for asked, accepted in each):.0f}" for each in counts)


def report(name: str, seeds: int) -> None:
    scenarios = [scenario(name, seed) for seed in range(seeds)]
    bounds = [upper_bound(*each) for each in scenarios]
    ceiling = fmean(bound.acceptance for bound in bounds), fmean(bound.bandwidth_acceptance for bound in bounds)
    rows = []
    for algorithm in ALGORITHMS:
        results = [simulate(*each, algorithm, seed=seed) for seed, each in enumerate(scenarios)]
        shares = fmean(r.acceptance for r in results), fmean(r.bandwidth_acceptance for r in results)
        gaps = (top - share for top, share in zip(ceiling, shares, strict=True))
        delay_ms = fmean(result.mean_delay_ms or 0 for result in results)
        unproven = sum(result.unproven or 0 for result in results) if algorithm == "exact" else ""
        percents = (f"{100 * share:.1f}" for share in (*shares, *gaps))
        rows.append((algorithm, *percents, f"{delay_ms:.1f}", by_chain_length(results), unproven))
    rows.append(("upper bound", *(f"{100 * share:.1f}" for share in ceiling), "", "", "", "", ""))
    print_table([name, "count %", "bandwidth %", "gap", "gap", "delay ms", "% by chain length", "unproven"], rows)
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=(*PAPER, *BACKBONES), help="built-in or topohub names")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for name in arguments.networks:
        note(f"{name}: means over {arguments.seeds} seeds")
        report(name, arguments.seeds)


if __name__ == "__main__":
    main()
