"""`chainpath controller`."""

from pathlib import Path
from typing import Annotated

import typer

from chainpath.cli.common import note


def controller_command(
    plan: Annotated[
        str | None, typer.Option(metavar="NETWORK", help="Planning mode: place and reserve on it, with no switches.")
    ] = None,
    host: Annotated[str | None, typer.Option(help="REST address. Any but loopback needs CHAINPATH_TOKEN.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="REST port.  [default: 8080]")] = None,
    openflow_port: Annotated[int | None, typer.Option(min=1, max=65535, help="[default: 6653]")] = None,
    store: Annotated[Path | None, typer.Option(help="The SQLite file that keeps the network and connections.")] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(help="The default algorithm, or your own as module:function. Repeat it to offer more."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Seeds `random`, and the network of --plan.")] = None,
    config: Annotated[Path | None, typer.Option(help="A configuration file, as ryu-manager takes.")] = None,
) -> None:
    """Run the controller, with its REST API and dashboard."""
    from chainpath.control import manager

    manager.go_green()
    network = None
    if plan:
        from chainpath.networks.loading import load_scenario

        scenario = load_scenario(plan, seed=seed or 0)
        network = scenario.network
        for assumption in scenario.assumptions:
            note(assumption)
    flags = {"config-file": config, "wsapi-host": host, "wsapi-port": port, "ofp-tcp-listen-port": openflow_port}
    arguments = [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
    overrides: dict[str, object] = {"store": store and str(store), "seed": seed}
    if algorithm:
        overrides |= {"default_algorithm": algorithm[0], "algorithms": algorithm}
    manager.run([*arguments, "chainpath.control.app"], overrides, network)
