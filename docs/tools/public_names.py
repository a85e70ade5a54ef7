"""What is public, for the API reference and for the test of the docstrings."""

import inspect
import typing

import kaiabm
import kaiabm.plots
from kaiabm.pools import KaiA, KaiB


def is_ours(item):
    return (getattr(item, "__module__", None) or "").startswith("kaiabm.")


def exported():
    """The classes and functions that users import, by their names within kaiabm."""
    modules = {"": kaiabm, "plots.": kaiabm.plots, "mechanisms.": kaiabm.mechanisms}
    found = {prefix + name: getattr(of, name) for prefix, of in modules.items() for name in of.__all__}
    return {name: item for name, item in found.items() if is_ours(item)}


def results(item):
    """The classes that users get from this function or class, but do not import."""
    if item is kaiabm.KaiModel:
        return [KaiA, KaiB]
    if not inspect.isfunction(item):
        return []
    returned = inspect.signature(item).return_annotation
    if isinstance(returned, str):
        returned = typing.get_type_hints(item)["return"]
    is_result = inspect.isclass(returned) and is_ours(returned) and returned not in exported().values()
    return [returned] if is_result else []


def is_constructed(cls):
    """Whether users call this class with arguments that are its own."""
    return cls in (kaiabm.KaiModel, kaiabm.Hexamer, kaiabm.Constant, kaiabm.Variable)


def members(cls):
    """A class's public methods and properties, with those that it inherits from other classes of kaiabm."""
    found = {}
    for base in filter(is_ours, cls.__mro__):
        for name, member in vars(base).items():
            function = getattr(member, "fget", None) or getattr(member, "func", None)
            function = function or getattr(member, "__func__", member)
            if not name.startswith("_") and inspect.isfunction(function):
                found.setdefault(name, function)
    # An override without a docstring only adapts one of Mesa's members, which Mesa documents.
    mesas = {name for base in cls.__mro__ if base.__module__.startswith("mesa.") for name in vars(base)}
    return {name: function for name, function in found.items() if function.__doc__ or name not in mesas}
