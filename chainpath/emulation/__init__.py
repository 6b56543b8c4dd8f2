"""From a network to Mininet, with real services and real traffic. `Emulation` and `run` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chainpath.emulation.emulation import Emulation
    from chainpath.emulation.session import run

__all__ = ["Emulation", "run"]
_HOMES = {"Emulation": "emulation", "run": "session"}


def __getattr__(name: str) -> Any:
    # `chainpath exec` imports this package, and should not wait for Mininet and the model.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
