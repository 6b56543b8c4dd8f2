"""The NETWORK argument and its flags, the same for every command that takes one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from chainpath.cli.common import note
from chainpath.networks.defaults import Defaults

_NETWORK = Annotated[str, typer.Argument(metavar="NETWORK", help="A network file, network1, network2 or example.")]
_SEED = Annotated[int, typer.Option(min=0, help="Seeds whatever is generated or chosen at random.")]


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command NETWORK, --seed and the flags for defaults in place of its parameter `scenario`."""
    own = inspect.signature(command).parameters

    @wraps(command)
    def loading(network: str, seed: int, **arguments: Any) -> None:
        from chainpath.networks.loading import load_scenario

        scenario = load_scenario(network, seed=seed, defaults=Defaults())
        for assumption in scenario.assumptions:
            note(assumption)
        command(scenario=scenario, **arguments, **({"seed": seed} if "seed" in own else {}))

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter("network", keyword, annotation=_NETWORK),
        *(parameter.replace(kind=keyword) for name, parameter in own.items() if name not in ("scenario", "seed")),
        inspect.Parameter("seed", keyword, annotation=_SEED, default=0),
    ]
    loading.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    loading.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return loading
