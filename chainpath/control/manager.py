"""The `ryu-manager` command: Ryu's manager, made to run on today's Python and eventlet."""

import os
import signal
import sys
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, NoReturn

from chainpath.model.errors import ChainpathError, InputError

if TYPE_CHECKING:
    from chainpath.model.network import Network


def go_green() -> None:
    """Make the standard library cooperative. This comes before anything that opens sockets or makes threads."""
    os.environ.setdefault("EVENTLET_NO_GREENDNS", "yes")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # eventlet announces its own deprecation; Ryu needs it all the same
        import eventlet

    eventlet.monkey_patch()
    # The store is whole at every instant and the switches keep forwarding, so there is nothing to wind down.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))


def run(arguments: list[str], overrides: Mapping[str, object], plan: "Network | None" = None) -> NoReturn:
    """Run the apps that `arguments` name, or planning mode, until a signal. `overrides` are for [chainpath]."""
    from oslo_config import cfg

    from chainpath.control import serving, settings
    from chainpath.control.openflow import framework

    try:
        settings.override(framework.CONF, overrides)
        if plan:
            framework.configure(arguments)
            serving.plan(settings.from_config(framework.CONF), plan)
        else:
            framework.run_manager(arguments)
    except ModuleNotFoundError as error:
        _fail(f"cannot load the app: {error}; give a file's path, or chainpath.control.app", 2)
    except (InputError, cfg.Error) as error:
        _fail(str(error), 2)
    except ChainpathError as error:
        _fail(str(error), 1)
    os._exit(0)


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr, flush=True)
    os._exit(status)  # the apps' threads would keep the process alive


def main() -> None:
    go_green()
    run(sys.argv[1:], {})
