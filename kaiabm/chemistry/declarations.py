"""What a mechanism declares on its class: constants, variables, reactions, and laws that it vouches for."""

import copy
import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

from ..errors import KaiError
from ..support import checks

MAX_VALUES = 256  # of one variable


class _Declaration:
    name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        if self.name in ("", name):
            self.name = name
        else:  # as in a = b = Constant(1)
            twin = copy.copy(self)
            twin.name = name
            setattr(owner, name, twin)


class Constant(_Declaration):
    """Declare a parameter of a mechanism, which its methods read as ``self.name``.

    A constant is set, changed by events, swept and fitted like any built-in parameter, and is recorded with
    results. One that is named like a built-in parameter sets that parameter's default for the class.

    Parameters
    ----------
    default : float, bool or str
        Its value unless another is given.
    low, high : float, optional
        The range of a number. Values outside it are refused, and a fit stays within it.
    unit : str, optional
        Such as ``"per hour"``. The live page shows it.
    doc : str, optional
        A sentence on what the constant means. The live page shows it too.

    Examples
    --------
    >>> from kaiabm import Constant, Hexamer, KaiModel
    >>> class Graded(Hexamer):
    ...     half = Constant(3.0, low=0.1, unit="monomers", doc="The S count at which half bind.")
    ...
    ...     def binding_probability(self):
    ...         return self.count("S") ** 4 / (self.count("S") ** 4 + self.half**4)
    >>> KaiModel(hexamer_class=Graded, half=2.5).params.half
    2.5
    """

    def __init__(
        self,
        default: Any,
        low: float | None = None,
        high: float | None = None,
        *,
        unit: str = "",
        doc: str = "",
    ) -> None:
        for name, text in (("unit", unit), ("doc", doc)):
            if not isinstance(text, str):
                raise KaiError(f"a Constant's {name} must be text, not {checks.shown(text)}")
        self.default, self.unit, self.doc = default, unit, doc
        self.low = -math.inf if low is None else _bound("low", low)
        self.high = math.inf if high is None else _bound("high", high)
        if self.low > self.high:
            raise KaiError(f"a Constant has low={low} above high={high}; exchange them")

    def __get__(self, hexamer: Any, owner: type | None = None) -> Any:
        return self if hexamer is None else getattr(hexamer._state.params, self.name)

    def __set__(self, hexamer: Any, value: Any) -> None:
        raise KaiError(
            f"{self.name} is a Constant, which all hexamers share; change it with "
            f"model.update({self.name}=...), or give each hexamer a Variable or an attribute of another name"
        )

    def __repr__(self) -> str:
        limits = [
            f", {side}={at:g}" for side, at in (("low", self.low), ("high", self.high)) if abs(at) < math.inf
        ]
        return f"Constant({self.default!r}{''.join(limits)})"


def _bound(side: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise KaiError(f"a Constant's {side} must be a number, not {checks.shown(value)}")
    return float(value)


class Variable(_Declaration):
    """Declare a state that each hexamer, or each monomer, has for itself.

    It is read and set like an attribute. The time series gains the share at each value, as ``NAME_VALUE``,
    and also ``NAME_mean`` if the values are numbers. Histories, checkpoints and `mix` carry it.

    Parameters
    ----------
    *values : str, int, float or bool
        The values that it can have, up to 256. It starts at the first, unless ``initial`` says otherwise.
    reset_on : {"bind", "release"} or a tuple of both, optional
        When it returns to its first value.
    per : {"hexamer", "monomer"}
        Who has it. A monomer's variable is read as ``monomer.name``, and travels with the monomer in a swap.
    holds : str, optional
        The pool of which the value counts molecules held: ``"kaia"``, ``"kaib"``, or the name of a `Constant`
        of the class, whose value is the total per hexamer. A `reaction` that raises the count is bimolecular.

    Examples
    --------
    >>> from kaiabm import Hexamer, KaiModel, Variable
    >>> class Folding(Hexamer):
    ...     shape = Variable("open", "closed", reset_on="release")
    ...
    ...     def transitions(self):
    ...         return {"shape": {"closed": 0.5 * self.count("D")}}
    >>> KaiModel(hexamer_class=Folding).hexamer(1).shape
    'open'
    """

    per, holds = "hexamer", None  # for one that was pickled without them

    def __init__(
        self,
        *values: Any,
        reset_on: str | tuple[str, ...] | None = None,
        per: str = "hexamer",
        holds: str | None = None,
    ) -> None:
        self.values = tuple(value.item() if hasattr(value, "item") else value for value in values)
        for value in self.values:
            if not isinstance(value, str | int | float) or value != value:
                raise KaiError(
                    f"a Variable cannot have the value {checks.shown(value)}; "
                    'list text or numbers one by one, as in Variable("open", "closed")'
                )
        distinct = min(len(set(self.values)), len(set(map(str, self.values))))
        if not 1 <= distinct == len(values) <= MAX_VALUES:
            raise KaiError(f"a Variable needs 1 to {MAX_VALUES} different values, not {checks.shown(values)}")
        events = reset_on if isinstance(reset_on, list | tuple) else () if reset_on is None else [reset_on]
        self.reset_on = tuple(checks.choice("reset_on", event, ("bind", "release")) for event in events)
        self.per, self.holds = checks.choice("per", per, ("hexamer", "monomer")), holds
        if holds is not None:
            self._check_counts()

    def _check_counts(self) -> None:
        if not isinstance(self.holds, str):
            raise KaiError(f'holds names a pool as text, as in holds="kaia", not {checks.shown(self.holds)}')
        if not all(isinstance(value, int) and 0 <= value <= 1000 for value in self.values):
            raise KaiError(
                f"a Variable that holds {self.holds} counts molecules, so its values must be whole numbers "
                f"from 0 to 1000, not {checks.shown(self.values)}"
            )
        if self.reset_on and self.values[0] > min(self.values):
            raise KaiError(
                f"a reset to {self.values[0]} could take {self.holds} that is not free; "
                "list the lowest value first"
            )

    def __get__(self, hexamer: Any, owner: type | None = None) -> Any:
        return self if hexamer is None else hexamer._state.variable(hexamer._index, self.name)

    def __set__(self, hexamer: Any, value: Any) -> None:
        hexamer._state.set_variable(hexamer._index, self.name, value)

    def __repr__(self) -> str:
        options = {"reset_on": self.reset_on, "per": self.per == "monomer" and self.per, "holds": self.holds}
        given = (f"{name}={value!r}" for name, value in options.items() if value)
        return f"Variable({', '.join([*map(repr, self.values), *given])})"


F = TypeVar("F", bound=Callable[..., Any])


def reaction(method: F) -> F:
    """Mark a method of a `Hexamer` subclass as a chemical reaction.

    The method yields ``(rate per hour, changes)`` for each event that can happen in the hexamer's present
    state, and changes nothing itself. If it takes a ``monomer``, it is evaluated for each of the six.
    ``changes`` maps variables, ``"phosphoform"`` and ``"bound"`` to their new values.

    Reactions are simulated exactly, by Gillespie's method. The method's name is the event's name in
    histories, and the time series gains ``NAME_events``, the running count per hexamer. A subclass can
    replace a reaction with a method of the same name, or remove it by setting that name to None.

    Parameters
    ----------
    method : function
        A generator that takes ``self``, or ``self`` and ``monomer``.

    Returns
    -------
    function
        The same method.

    Examples
    --------
    >>> from kaiabm import Hexamer, KaiModel, reaction
    >>> class Leaky(Hexamer):
    ...     @reaction
    ...     def fall_apart(self):
    ...         if self.bound:
    ...             yield 0.05, {"bound": False}
    >>> model = KaiModel(hexamer_class=Leaky, rng=1)
    >>> model.run(hours=24)
    >>> bool(model.timeseries()["fall_apart_events"].iloc[-1] > 0)
    True
    """
    if not inspect.isfunction(method):
        raise KaiError(f"@reaction goes directly above a method, not above {checks.shown(method)}")
    vars(method)["__reaction__"] = True
    return method


def tabulated(target: F) -> F:
    """Vouch that a law, a reaction or a whole class depends only on the hexamer's state and the parameters.

    A law runs at compiled speed if it can be replaced by a table of its answers. kaiabm does that unasked
    only for code that it can follow. With this decorator it also does so for a law that logs, handles
    exceptions, or uses a library such as SciPy or pandas. The same seed then gives another run.

    The table is built again at each call of `KaiModel.run`, whenever a parameter changes, and whenever a name
    that the law reads is given another value. A change inside a library's object, such as one cell of a
    DataFrame, is seen only at those moments.

    Parameters
    ----------
    target : function or class
        A law or reaction; or a `Hexamer` subclass, for all that it defines or inherits.

    Returns
    -------
    function or class
        The same one.

    Raises
    ------
    RuleError
        When the model runs, if the law draws random numbers, reads the clock, the pools or other agents, or
        gives other answers when it is evaluated again.

    Examples
    --------
    >>> from scipy.interpolate import CubicSpline
    >>> from kaiabm import Hexamer, KaiModel, tabulated
    >>> curve = CubicSpline([0, 3, 6], [1, 1.5, 1.6])
    >>> class Measured(Hexamer):
    ...     @tabulated
    ...     def kaia_affinity(self):
    ...         return float(curve(self.count("T")))
    >>> KaiModel(hexamer_class=Measured).paths()["phosphorylate"].path
    'table'
    """
    if not (isinstance(target, type) or inspect.isfunction(target)):
        raise KaiError(
            f"@tabulated goes directly above a method or a class, not above {checks.shown(target)}"
        )
    target.__tabulated__ = True  # type: ignore[union-attr]
    return target


def is_vouched(cls: type, method: str) -> bool:
    """Whether @tabulated marks the method, its class, or a class that inherits it on the way to `cls`."""
    for owner in cls.__mro__:
        if "__tabulated__" in vars(owner) and getattr(owner, method, None) is getattr(cls, method):
            return True
        if method in vars(owner):
            return hasattr(vars(owner)[method], "__tabulated__")
    return False


D = TypeVar("D", bound=_Declaration)


def _declared(cls: type, kind: type[D]) -> dict[str, D]:
    """In the order of declaration, base classes first. A plain attribute of a subclass hides one."""
    found: dict[str, D] = {}
    for owner in reversed(cls.__mro__):
        for name, member in list(vars(owner).items()):
            if isinstance(member, kind):
                member.__set_name__(owner, name)  # Python does not, for one that is added to a class later
                found[name] = vars(owner)[name]
            elif name in found:
                del found[name]
    return found


def constants_of(cls: type) -> dict[str, Constant]:
    return _declared(cls, Constant)


def variables_of(cls: type) -> dict[str, Variable]:
    return _declared(cls, Variable)


def reactions_of(cls: type) -> tuple[str, ...]:
    """The names of a class's reactions, base classes first. An override of one needs no decorator."""
    members = (item for owner in reversed(cls.__mro__) for item in vars(owner).items())
    marked = (name for name, member in members if callable(member) and hasattr(member, "__reaction__"))
    return tuple(name for name in dict.fromkeys(marked) if getattr(cls, name) is not None)
