"""Holds JSON against the types of grafana-foundation-sdk, whose own `from_json` checks nothing."""

import enum
import inspect
import re
import sys
import types
import typing


def faults(value, kind, path="", beside=()):
    """`beside` names keys that belong to a plugin, of which the SDK has no types."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return min((faults(value, option, path, beside) for option in arguments if _may_be(value, option)), key=len)
    if origin is list and isinstance(value, list):
        return [f for index, item in enumerate(value) for f in faults(item, arguments[0], f"{path}[{index}]", beside)]
    if origin is dict and isinstance(value, dict):
        return [f for key, item in value.items() for f in faults(item, arguments[1], f"{path}.{key}", beside)]
    if kind is object or (inspect.isabstract(kind) and isinstance(value, dict)) or _is_open(kind):
        return []
    if hasattr(kind, "to_json") and isinstance(value, dict):
        known = _keys(kind)
        unknown = [f"{path}.{key}: not a key of {kind.__name__}" for key in value.keys() - known.keys() - set(beside)]
        return unknown + [
            f for key in value.keys() & known for f in faults(value[key], known[key], f"{path}.{key}", beside)
        ]
    return [] if _is_a(value, kind) else [f"{path}: {value!r} is not a {kind}"]


def _may_be(value, option):
    return value is None or option is not type(None)


def _is_open(kind):
    return getattr(kind, "__name__", "") == "Dataquery"


def _is_a(value, kind):
    if typing.get_origin(kind) is typing.Literal:
        return value in typing.get_args(kind)
    if inspect.isclass(kind) and issubclass(kind, enum.Enum):
        return value in [member.value for member in kind]
    return type(value) is kind or (kind is float and type(value) is int)


def _keys(kind):
    """The type of each JSON key. Only `to_json` says which attribute a key stands for."""
    hints = typing.get_type_hints(kind, vars(sys.modules[kind.__module__]))
    pairs = re.findall(r'"(\w+)"(?::|\] =) self\.(\w+)', inspect.getsource(kind.to_json))
    return {key: hints[attribute] for key, attribute in pairs}
