"""Which of Hexamer's members a subclass replaces, and whether what it puts there can serve."""

import inspect
import warnings
from collections.abc import Iterable, Sequence, Set
from contextlib import suppress
from typing import Any

from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.declarations import Constant, constants_of, reactions_of
from ..chemistry.parameters import Parameters
from ..chemistry.readouts import readouts_for
from ..chemistry.variables import (
    HEXAMER,
    MONOMER,
    VariableCoding,
    Variables,
    at_level,
    codings_of,
    pool_names,
)
from ..errors import KaiError, RuleError, UnknownVariable
from ..laws import OTHER_LAWS
from ..reactions import takes_monomer
from ..state.event_log import HISTORY_COLUMNS, MONOMER_COLUMNS
from ..state.replay import EVENTS
from ..state.state import State
from ..state.views import BUILT_IN_ATTRIBUTES, Monomer
from ..usercode.bytecode import facts_of
from ..usercode.lint import is_never_named, names_used
from ..usercode.purity import SHIPPED, Doubt
from .tables import tabulate

STAGES = ("phosphorylate", "shuffle", "bind", "release")
# The stages rely on these members, so overriding one changes what any stage may do.
STAGE_HELPERS = (
    *("monomers", "bound", "params", "swap", "occurrences", "rng"),
    *("__getattr__", "__getattribute__"),
)
_APPLIED_BY = {
    "site_rate": ["phosphorylate"],
    "exchange_probability": ["shuffle", "swap"],
    "transitions": STAGES,
}
# Parameters that act only through a law, and so do nothing once it is replaced by one that ignores them.
_ACT_THROUGH = {"rates": "site_rate", "atp_fraction": "site_rate", "kaia_per_complex": "kaia_held"}


def overridden(cls: type[Hexamer], name: str) -> bool:
    return getattr(cls, name, None) is not SHIPPED.get(name, getattr(object, name, None))


def checked_variables(cls: type[Hexamer]) -> dict[str, VariableCoding]:
    """The class's variables, once all that it declares is seen to hide nothing that the model needs."""
    variables, constants, reactions = codings_of(cls), constants_of(cls), reactions_of(cls)
    for name in (*constants, *variables, *reactions):
        if name in SHIPPED or name in BUILT_IN_ATTRIBUTES:
            raise RuleError(f"{cls.__name__} declares {name}, which every hexamer already has; rename it")
    for name in reactions:
        takes_monomer(cls, name)
        if name in EVENTS:
            raise RuleError(f"the reaction {cls.__name__}.{name} has the name of a built-in event; rename it")
    for name, coding in variables.items():
        of_monomer = bool(reactions) and name == "phosphoform"
        of_monomer |= coding.per == MONOMER and (hasattr(Monomer, name) or name in ("form", *MONOMER_COLUMNS))
        if name in (*HISTORY_COLUMNS, *parameters.NAMES) or of_monomer:
            raise RuleError(f"the Variable {name} of {cls.__name__} takes a name that is in use; rename it")
        _check_pool(cls, coding, constants)
    columns = readouts_for(tuple(variables.values()), reactions).columns
    if len(set(columns)) < len(columns):
        twice = next(column for column in columns if columns.count(column) > 1)
        raise RuleError(
            f"{cls.__name__} would give a time series the column {twice}, a name that is in use; rename the "
            "Variable or reaction that it comes from"
        )
    for name in ("bound", "monomers"):
        if not hasattr(inspect.getattr_static(cls, name), "__get__"):
            raise RuleError(
                f"{cls.__name__} has the class attribute {name}, which hides each hexamer's own; "
                "remove or rename it. To start bound, set self.bound in __init__"
            )
    return variables


def _check_pool(cls: type[Hexamer], coding: VariableCoding, constants: dict[str, Constant]) -> None:
    pool = coding.holds
    if pool in (None, "kaia", "kaib"):
        return
    if pool not in constants or pool in parameters.NAMES or isinstance(constants[pool].default, bool | str):
        raise RuleError(
            f"the Variable {coding.name} of {cls.__name__} holds {pool!r}, which is no pool; name "
            '"kaia", "kaib", or a Constant of the class that gives the total per hexamer'
        )


def check_constants(cls: type[Hexamer], params: Parameters) -> None:
    """An assignment on the class would take the place of a constant, whose recorded value would be wrong."""
    for name in params._limits:
        if not isinstance(getattr(cls, name, None), Constant):
            raise KaiError(
                f"{cls.__name__}.{name} was a Constant when the model was made, and has been replaced; "
                f"change it with model.update({name}=...)"
            )


def replaced_laws(cls: type[Hexamer], params: Parameters, variables: Variables) -> frozenset[str]:
    """Those of OTHER_LAWS that the class replaces. It may also use such a name for its own ends."""
    found = set()
    for law in OTHER_LAWS:
        if not overridden(cls, law):
            continue
        name, wanted = f"{cls.__name__}.{law}", "self, monomer, site" if law == "site_rate" else "self"
        if stage := stage_that_applies(cls, law):
            _warn(
                f"{cls.__name__}.{stage} applies {law} itself, so the model does not also apply it as a law"
            )
        elif not _takes(cls, law, wanted.count(",")):
            if law not in names_used(cls):
                _warn(f"the model ignores {name}; to replace that law, write def {law}({wanted})")
        elif law == "transitions" and not at_level(variables, HEXAMER):
            _look_for_undeclared(cls, params, variables)
        else:
            found.add(law)
    if any(coding.holds == "kaia" for coding in variables.values()):
        found.add("kaia_held")  # whose answer then includes those variables
    return frozenset(found)


def note_laws(state: State, cls: type[Hexamer], hexamers: Sequence[Hexamer]) -> None:
    """Tell the state which laws are replaced, for the stages to ask them."""
    laws = _laws_of_single_hexamers(cls, state.own_names, hexamers)
    for one in {cls, *map(type, hexamers)} if "__class__" in state.own_names else [cls]:
        if checked_variables(one) != state.all_variables or reactions_of(one) != state.reactions:
            raise KaiError(
                f"the variables and reactions of {one.__name__} are not those that the model was made with"
            )
        laws |= replaced_laws(one, state.params, state.all_variables)
    state.laws = frozenset(laws)
    state.sites_are_coupled = bool(laws & {"site_rate", "kaia_affinity"})


def _laws_of_single_hexamers(cls: type[Hexamer], own_names: Set[str], hexamers: Iterable[Any]) -> set[str]:
    """The laws that hexamers have been given one by one."""
    found = set()
    for law in own_names.intersection(OTHER_LAWS):  # type: ignore[attr-defined]
        given = [vars(hexamer)[law] for hexamer in hexamers if law in vars(hexamer)]
        if any(map(callable, given)):
            found.add(law)
        elif any(isinstance(value, float) for value in given) and law not in names_used(cls):
            _warn(f"the model ignores a hexamer's attribute {law}; to replace that law, write a method")
    return found


def warn_of_unread(cls: type[Hexamer], params: Parameters, laws: Set[str], read: Set[str]) -> None:
    """`read` has the parameters that the tables of all the laws read."""
    idle = [name for name, law in _ACT_THROUGH.items() if law in laws and name not in read]
    for name in idle:
        value, declared = getattr(params, name), getattr(cls, name, None)
        if value == (
            declared.default if isinstance(declared, Constant) else getattr(parameters.DEFAULTS, name)
        ):
            continue  # as below, but quickly
        if value != getattr(parameters.for_class(cls), name):
            law = f"{cls.__name__}.{_ACT_THROUGH[name]}"
            _warn(f"{name} has no effect, since {law} neither reads self.params.{name} nor calls super()")
    for name in vars(params).keys() - read - set(parameters.NAMES) - set(pool_names(codings_of(cls))):
        if getattr(params, name) != getattr(cls, name).default and is_never_named(cls, name):
            _warn(f"{name} has no effect, since no method of {cls.__name__} reads self.{name}")


def stage_that_applies(cls: type[Hexamer], law: str) -> str | None:
    """An overridden stage that calls the method and draws random numbers, and so applies it by itself."""
    if callable(getattr(cls, law)) and law in _APPLIED_BY:
        for stage in ("step", *_APPLIED_BY[law]):
            code = getattr(getattr(cls, stage), "__code__", None)
            names = facts_of(code).attributes if code and overridden(cls, stage) else set()
            if law in names and names & {"rng", "random", "occurrences"}:
                return stage
    return None


def _takes(cls: type[Hexamer], law: str, count: int) -> bool:
    """Whether it is a method that takes so many arguments."""
    member = getattr(cls, law)
    if not callable(member):
        return False
    unbound = inspect.isfunction(member) and not isinstance(inspect.getattr_static(cls, law), staticmethod)
    if (code := getattr(member, "__code__", None)) and unbound and code.co_argcount == count + 1:
        return True  # as below, but quickly
    try:
        inspect.signature(member).bind(*range(count + unbound))
    except TypeError:
        return not inspect.isfunction(member)  # let a wrapper say for itself, when it is called
    except ValueError:
        pass
    return True


def _look_for_undeclared(cls: type[Hexamer], params: Parameters, variables: Variables) -> None:
    with suppress(Doubt):
        try:
            tabulate(cls, "transitions", params, variables)
        except UnknownVariable:
            raise
        except KaiError:
            return  # it is no law, but the class's own method of that name
    if "transitions" not in names_used(cls):
        _warn(f"{cls.__name__}.transitions is never evaluated, since no Variable belongs to a hexamer")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
