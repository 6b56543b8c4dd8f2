"""`chainpath sweep`: a grid of networks, algorithms, loads and seeds, run into one table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chainpath.cli.common import AsJson, note, print_json, print_table
from chainpath.cli.network_options import NETWORK_HELP, takes_defaults
from chainpath.cli.place import ALGORITHM_HELP
from chainpath.model.errors import InputError
from chainpath.networks.defaults import Defaults
from chainpath.placement.registry import ALGORITHMS

if TYPE_CHECKING:
    from chainpath.evaluation.sweep.grid import Grid
    from chainpath.evaluation.sweep.journal import Journal
    from chainpath.evaluation.sweep.tables import Summary

Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=1024, help="Local processes to run on.  [default: one a core]")
]


@takes_defaults
def sweep_command(
    networks: Annotated[list[str], typer.Argument(metavar="NETWORK...", help=NETWORK_HELP)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the tables, and for what is done so far.")],
    defaults: Defaults,
    algorithm: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"{ALGORITHM_HELP} Repeatable; all five by default.")
    ] = None,
    load: Annotated[
        list[float] | None,
        typer.Option(metavar="ERLANGS", help="Draw Poisson arrivals from the requests at this load. Repeatable."),
    ] = None,
    arrivals: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Arrivals to count at each load.  [default: 100000]")
    ] = None,
    requests: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A request file, in place of each network's own requests.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=1_000_000, help="How many seeds to run.")] = 10,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The first of them.")] = 0,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://127.0.0.1:8786.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard the sweep that is in the folder.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run a grid of networks, algorithms, loads and seeds into one table.

    If it is interrupted, the same command resumes it.
    """
    from chainpath.evaluation.blocking import ARRIVALS
    from chainpath.evaluation.sweep.grid import Grid
    from chainpath.evaluation.sweep.journal import open_journal
    from chainpath.evaluation.sweep.tables import write_tables

    if arrivals and not load:
        raise InputError("--arrivals needs --load")
    if workers and scheduler is not None:
        raise InputError("--workers is for local processes; with --scheduler, the cluster decides")
    grid = Grid(
        networks=tuple(dict.fromkeys(networks)),
        algorithms=tuple(dict.fromkeys(algorithm or ALGORITHMS)),
        loads_erlangs=tuple(sorted(set(load or ()))),
        seeds=range(seed, seed + seeds),
        arrivals=arrivals or ARRIVALS,
        request_file=requests,
        defaults=defaults,
    )
    with open_journal(out, grid.identity(), restart=restart) as journal:
        _run(grid, journal, workers, scheduler)
        summaries = write_tables(out, {cell: journal.done[cell] for cell in grid.cells()})
    note(f"Wrote {out / 'results.csv'}, and beside it these means over seeds with their 95% intervals.")
    if as_json:
        print_json([summary.record() for summary in summaries])
    else:
        print_table(
            ("network", "erlangs", "algorithm", "blocked %", "of bandwidth %", "delay ms"), map(_row, summaries)
        )


def _run(grid: "Grid", journal: "Journal", workers: int | None, scheduler: str | None) -> None:
    from chainpath.cli.progress import progress_bar
    from chainpath.evaluation.sweep.grid import run_cell
    from chainpath.evaluation.workers import run_all

    total = len(grid.cells())
    if journal.done:
        note(f"Resuming: {len(journal.done)} of {total} runs are done.")
    try:
        with progress_bar("Simulating", total, len(journal.done)) as advance:
            for job, measures in run_all(run_cell, grid.jobs(journal.done), workers, scheduler):
                journal.add(job.cell, measures)
                advance()
    except KeyboardInterrupt:
        note(f"Stopped with {len(journal.done)} of {total} runs done. The same command resumes.")
        raise


def _row(summary: "Summary") -> list[str]:
    return [
        summary.network,
        "-" if summary.load_erlangs is None else f"{summary.load_erlangs:g}",
        summary.algorithm,
        summary.blocking_percent.text(2),
        summary.bandwidth_blocking_percent.text(2),
        summary.mean_delay_ms.text() if summary.mean_delay_ms else "-",
    ]
