"""`chainpath reproduce`: the paper's figures, and its claims beside ours."""

from pathlib import Path
from typing import Annotated

import typer

from chainpath.cli.common import AsJson, note, print_json, print_table
from chainpath.cli.sweep import Workers

SEEDS, QUICK_SEEDS = 30, 9


def reproduce_command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report, figures and data.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer seeds, a coarser grid and no sensitivity.")] = False,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=2, max=1000, help=f"How many seeds.  [default: {SEEDS}, or {QUICK_SEEDS} if quick]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The first of them.")] = 0,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Regenerate the paper's figures and table, and judge its claims."""
    from chainpath.cli.progress import progress_bar
    from chainpath.evaluation.folders import staging
    from chainpath.evaluation.reproduction.claims import judge
    from chainpath.evaluation.reproduction.plan import Plan
    from chainpath.evaluation.reproduction.report import PAGE, write_report
    from chainpath.evaluation.reproduction.study import conduct, steps

    chosen = range(seed, seed + (seeds or (QUICK_SEEDS if quick else SEEDS)))
    plan = Plan.quick(chosen) if quick else Plan(chosen)
    with staging(out) as folder, progress_bar("Reproducing", steps(plan) + 1) as advance:
        study = conduct(plan, workers, advance)
        claims = judge(study)
        write_report(folder, study, claims)
        advance()
    if as_json:
        print_json([claim.record() for claim in claims])
    else:
        rows = (
            [claim.source, claim.network, claim.statement, claim.verdict, line] if number == 0 else [""] * 4 + [line]
            for claim in claims
            for number, line in enumerate(claim.lines())
        )
        print_table(("source", "network", "the paper says", "verdict", "we measure (95% interval)"), rows)
    note(f"Wrote {out / PAGE}, with its figures and data beside it.")
