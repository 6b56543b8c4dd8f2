"""`chainpath emulate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from chainpath.cli.network_options import takes_scenario

if TYPE_CHECKING:
    from chainpath.networks.loading import Scenario

Scale = Annotated[
    float | None,
    typer.Option(
        metavar="X", help="Multiply every capacity by this.  [default: 1, or less if a link is over 1 Gbit/s]"
    ),
]


@takes_scenario
def emulate_command(
    scenario: "Scenario",
    no_cli: Annotated[bool, typer.Option("--no-cli", help="Run until SIGINT or SIGTERM, with no prompt.")] = False,
    scale: Scale = None,
) -> None:
    """Run a network in Mininet, with real services. Needs root."""
    from chainpath.emulation.session import emulate

    emulate(scenario.network, scenario.requests, scale, cli=not no_cli)
