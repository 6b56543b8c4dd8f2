"""Check settings against a constructor's annotations.

Pydantic would do this, but it would triple the start-up time and memory of every service process.
"""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from chainpath.model.errors import InputError, suggestion

T = TypeVar("T")

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", NoneType: "null"}


def build(cls: type[T], settings: object, place: str) -> T:
    """`cls(**settings)`, or an InputError with every problem. A constructor objects by raising ValueError."""
    if not isinstance(settings, Mapping):
        raise InputError(f"{place}: expected a mapping, not {settings!r}")
    declared = inspect.signature(cls, eval_str=True).parameters.values()
    named = {each.name: each for each in declared if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    takes_anything = any(each.kind is each.VAR_KEYWORD for each in declared)
    problems = [
        f"{place}.{name}: is required"
        for name, parameter in named.items()
        if parameter.default is parameter.empty and name not in settings
    ]
    arguments = {}
    for key, value in settings.items():
        if key not in named and not takes_anything:
            hint = suggestion(str(key), named) or f"; the settings are: {', '.join(named) or 'none'}"
            problems.append(f"{place}.{key}: unknown setting{hint}")
            continue
        try:
            arguments[key] = _convert(value, named[key].annotation if key in named else Any, f"{place}.{key}")
        except InputError as error:
            problems.extend(error.problems)
    if problems:
        raise InputError(*problems)
    try:
        return cls(**arguments)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _convert(value: Any, kind: Any, place: str) -> Any:
    options = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    for option in options:
        if not _fits(value, option):
            continue
        if isinstance(option, type) and is_dataclass(option):
            return build(option, value, place)
        if get_origin(option) in (list, Sequence):
            return [_convert(item, get_args(option)[0], f"{place}[{index}]") for index, item in enumerate(value)]
        return value
    expected = " or ".join(_describe(option) for option in options if option is not NoneType)
    words = [word for option in options for word in get_args(option) if isinstance(word, str)]
    raise InputError(f"{place}: expected {expected}, not {value!r}{suggestion(str(value), words)}")


def _fits(value: object, kind: Any) -> bool:
    origin = get_origin(kind) or kind
    if origin is Literal:
        return value in get_args(kind)
    if origin in (list, Sequence):
        return isinstance(value, list | tuple)
    if origin in (dict, Mapping) or is_dataclass(kind):
        return isinstance(value, Mapping)
    if kind is float:
        return type(value) is int or (type(value) is float and math.isfinite(value))
    return kind not in _KINDS or type(value) is kind


def _describe(kind: Any) -> str:
    origin = get_origin(kind) or kind
    if origin is Literal:
        return f"one of {', '.join(map(str, get_args(kind)))}"
    return "a list" if origin in (list, Sequence) else _KINDS.get(kind, "a mapping")
