"""Algorithms by name: the five built in, those that installed packages declare, and `module:function`."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from chainpath.model.errors import InputError, suggestion

if TYPE_CHECKING:
    from chainpath.model.placement import Placement
    from chainpath.placement.problem import Problem

ALGORITHMS = ("random", "layered", "step-search", "exact", "balanced")
DEFAULT = "exact"
ENTRY_POINTS = "chainpath.algorithms"

Algorithm = Callable[["Problem"], "Placement | None"]


def installed() -> tuple[str, ...]:
    """The built-in names, then those of entry points. None of them is imported."""
    return ALGORITHMS + tuple(sorted(entry_points(group=ENTRY_POINTS).names - set(ALGORITHMS)))


def resolve(name: str) -> Algorithm | None:
    """The user's function of that name, or None for a built-in algorithm. InputError if there is neither."""
    if name in ALGORITHMS:
        return None
    declared = entry_points(group=ENTRY_POINTS)
    if name not in declared.names and ":" not in name:
        hint = suggestion(name, installed()) or f"; choose from {', '.join(installed())}, or give module:function"
        raise InputError(f"unknown algorithm {name!r}{hint}")
    try:
        function = declared[name].load() if name in declared.names else _import(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the algorithm {name!r}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"the algorithm {name!r} is not a function")
    algorithm: Algorithm = function
    return algorithm


def _import(name: str) -> object:
    module, _, function = name.partition(":")
    # Last on the path and only for now, so that a file in the working folder never shadows a library.
    folder = str(Path.cwd())
    sys.path.append(folder)
    try:
        return getattr(import_module(module.removesuffix(".py")), function)
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
