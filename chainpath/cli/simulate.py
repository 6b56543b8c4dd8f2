"""`chainpath simulate`: the same requests through one algorithm or several."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chainpath.cli.common import AsJson, note, print_json, print_table
from chainpath.cli.network_options import takes_scenario
from chainpath.cli.place import ALGORITHM_HELP
from chainpath.model.errors import InputError
from chainpath.placement.registry import ALGORITHMS, resolve

if TYPE_CHECKING:
    from chainpath.evaluation.bound import Bound
    from chainpath.evaluation.metrics import Result
    from chainpath.model.network import Network
    from chainpath.model.placement import Placement, Refusal
    from chainpath.model.request import Request
    from chainpath.networks.loading import Scenario

_ARRIVALS = 100_000
_HELD_IN_MEMORY = 100_000  # a longer file is read again for each algorithm


@takes_scenario
def simulate_command(
    scenario: "Scenario",
    requests: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A request file, in place of the network's own requests.")
    ] = None,
    algorithm: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"{ALGORITHM_HELP} Repeatable; all five by default.")
    ] = None,
    load: Annotated[
        float | None,
        typer.Option(metavar="ERLANGS", help="Draw Poisson arrivals from the requests: this many would be up at once."),
    ] = None,
    arrivals: Annotated[
        int | None, typer.Option(metavar="N", min=1, help=f"How many arrivals --load draws.  [default: {_ARRIVALS}]")
    ] = None,
    warmup: Annotated[
        int, typer.Option(metavar="N", min=0, help="Place the first N requests but do not count them.")
    ] = 0,
    bound: Annotated[
        bool, typer.Option("--bound", help="Show the gap to what any algorithm could accept, even with foresight.")
    ] = False,
    placements: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every answer to this file, one JSON record a line.")
    ] = None,
    as_json: AsJson = False,
    seed: int = 0,
) -> None:
    """Place a sequence of requests, and compare what the algorithms accept."""
    from chainpath.evaluation.bound import upper_bound
    from chainpath.evaluation.simulator import simulate

    names = list(dict.fromkeys(algorithm or ALGORITHMS))
    for name in names:
        resolve(name)
    if arrivals is not None and load is None:
        raise InputError("--arrivals needs --load")
    if bound and (warmup or load is not None):
        raise InputError("--bound is for a whole sequence of requests that never leave: omit --load and --warmup")
    if placements and requests and placements.is_file() and requests.exists() and placements.samefile(requests):
        raise InputError(f"{placements}: --placements would overwrite the request file")
    offered = _offered(scenario, requests, load, arrivals or _ARRIVALS, seed)
    ceiling = upper_bound(scenario.network, offered) if bound else None
    with _recorder(placements) as record:
        results = [
            simulate(scenario.network, offered, name, seed=seed, warmup=warmup, on_answer=record) for name in names
        ]
        if warmup and not results[0].requests:
            raise InputError(f"--warmup {warmup} leaves no request to count")
    if as_json:
        print_json([result.record() | (ceiling.record(result) if ceiling else {}) for result in results])
    else:
        _print_tables(results, ceiling)
    for result in results:
        if result.unproven:
            note(f"{result.algorithm} ran out of budget on {result.unproven} requests, so those answers are unproven")


class _Again:
    """Requests that are made or read afresh for each algorithm."""

    def __init__(self, start: Callable[[], Iterator["Request"]]) -> None:
        self._start = start

    def __iter__(self) -> Iterator["Request"]:
        return self._start()


def _offered(scenario: "Scenario", path: Path | None, load: float | None, count: int, seed: int) -> Iterable["Request"]:
    from chainpath.networks.traffic import check_load, poisson

    if path is None and not scenario.requests:
        raise InputError("this network brings no requests of its own; give a request file with --requests")
    requests = _read(path, scenario.network) if path else scenario.requests
    if load is None:
        return requests
    check_load(load)
    mix = list(requests)
    return _Again(lambda: poisson(mix, load, count, seed))


def _read(path: Path, network: "Network") -> Iterable["Request"]:
    """A file's requests, all checked before any is placed. A long file in order of arrival is never held whole."""
    from chainpath.networks.loading import iter_requests, load_requests

    stream = iter_requests(path, network)
    head = list(islice(stream, _HELD_IN_MEMORY if path.is_file() else None))
    if len(head) < _HELD_IN_MEMORY or not path.is_file():
        return head
    now_s = 0.0
    for part in (head, stream):
        for request in part:
            if request.arrival_s is not None:
                if request.arrival_s < now_s:
                    return load_requests(path, network)
                now_s = request.arrival_s
    return _Again(lambda: iter_requests(path, network))


@contextmanager
def _recorder(path: Path | None) -> Iterator[Callable[["Placement | Refusal"], object] | None]:
    from chainpath.networks.writing import replacing

    if path is None:
        yield None
        return
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        yield lambda answer: file.write(json.dumps(answer.record()) + "\n")


def _print_tables(results: Sequence["Result"], ceiling: "Bound | None") -> None:
    header = ["algorithm", "accepted", "by count", "by bandwidth", "mean delay", "time a request"]
    rows = [_row(result) for result in results]
    if ceiling:
        header.append("gap in points: count, bandwidth")
        for row, result in zip(rows, results, strict=True):
            row.append(", ".join(f"{100 * gap:.1f}" for gap in ceiling.gaps(result)))
        shares = f"{ceiling.acceptance:.1%}", f"{ceiling.bandwidth_acceptance:.1%}"
        rows.append(["upper bound", f"{ceiling.accepted} of {ceiling.requests}", *shares, "", "", ""])
    print_table(header, rows)
    if len(results[0].by_chain_length) > 1:
        print("\nAccepted, by the number of services in the chain:")
        print_table(
            ["algorithm", *map(str, results[0].by_chain_length)],
            (
                [result.algorithm, *(f"{accepted / asked:.1%}" for asked, accepted in result.by_chain_length.values())]
                for result in results
            ),
        )


def _row(result: "Result") -> list[str]:
    return [
        result.algorithm,
        f"{result.accepted} of {result.requests}",
        f"{result.acceptance:.1%}",
        f"{result.bandwidth_acceptance:.1%}",
        "-" if result.mean_delay_ms is None else f"{result.mean_delay_ms:.2f} ms",
        f"{result.placement_seconds / result.requests * 1e6:.1f} us" if result.requests else "-",
    ]
