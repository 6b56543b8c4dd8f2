"""The `ryu-manager` command: Ryu's manager, made to run on today's Python and eventlet."""

import os
import signal
import sys
import warnings
from typing import NoReturn

from chainpath.model.errors import ChainpathError, InputError


def main() -> NoReturn:
    _go_green()
    from oslo_config import cfg

    from chainpath.control import settings
    from chainpath.control.openflow import framework

    settings.register(framework.CONF)
    try:
        framework.run_manager(sys.argv[1:])
    except ModuleNotFoundError as error:
        _fail(f"cannot load the app: {error}; give a file's path, or chainpath.control.app", 2)
    except (InputError, cfg.Error) as error:
        _fail(str(error), 2)
    except ChainpathError as error:
        _fail(str(error), 1)
    os._exit(0)


def _go_green() -> None:
    """Make the standard library cooperative. This must come before any large import."""
    os.environ.setdefault("EVENTLET_NO_GREENDNS", "yes")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # eventlet announces its own deprecation; Ryu needs it all the same
        import eventlet

    eventlet.monkey_patch()
    # The store is whole at every instant and the switches keep forwarding, so there is nothing to wind down.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr, flush=True)
    os._exit(status)  # the apps' threads would keep the process alive


if __name__ == "__main__":
    main()
