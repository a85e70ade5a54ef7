"""Which of Hexamer's members a subclass replaces, and whether what it puts there can serve."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any

from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.declarations import Constant, VariableCoding, codings_of, constants_of, share_columns
from ..chemistry.kinetics import COLUMNS
from ..chemistry.parameters import Parameters
from ..errors import KaiError, RuleError, UnknownVariable
from ..laws import OTHER_LAWS
from ..state.event_log import HISTORY_COLUMNS
from ..state.state import State
from ..state.views import BUILT_IN_ATTRIBUTES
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
# Parameters that act only through a law, and so do nothing once it is replaced by one that ignores them.
_ACT_THROUGH = {"rates": "site_rate", "atp_fraction": "site_rate", "kaia_per_complex": "kaia_held"}


def overridden(cls: type[Hexamer], name: str) -> bool:
    return getattr(cls, name, None) is not SHIPPED.get(name, getattr(object, name, None))


def checked_variables(cls: type[Hexamer]) -> dict[str, VariableCoding]:
    """The class's variables, once its names are seen to hide nothing that the model needs."""
    variables = codings_of(cls)
    for name in (*constants_of(cls), *variables):
        if name in SHIPPED or name in BUILT_IN_ATTRIBUTES:
            raise RuleError(f"{cls.__name__} declares {name}, which every hexamer already has; rename it")
    columns = share_columns(variables)
    for name, digit in variables.items():
        own = share_columns({name: digit})
        if name in (*HISTORY_COLUMNS, *parameters.NAMES) or any(
            column in COLUMNS or columns.count(column) > 1 for column in own
        ):
            raise RuleError(f"the Variable {name} of {cls.__name__} takes a name that is in use; rename it")
    for name in ("bound", "monomers"):
        if not hasattr(inspect.getattr_static(cls, name), "__get__"):
            raise RuleError(
                f"{cls.__name__} has the class attribute {name}, which hides each hexamer's own; "
                "remove or rename it. To start bound, set self.bound in __init__"
            )
    return variables


def check_constants(cls: type[Hexamer], params: Parameters) -> None:
    """An assignment on the class would take the place of a constant, whose recorded value would be wrong."""
    for name in params._limits:
        if not isinstance(getattr(cls, name, None), Constant):
            raise KaiError(
                f"{cls.__name__}.{name} was a Constant when the model was made, and has been replaced; "
                f"change it with model.update({name}=...)"
            )


def replaced_laws(
    cls: type[Hexamer], params: Parameters, variables: Mapping[str, VariableCoding]
) -> frozenset[str]:
    """Those of OTHER_LAWS that the class replaces. It may also use such a name for its own ends."""
    found = set()
    for law in OTHER_LAWS:
        if not overridden(cls, law):
            continue
        name, wanted = f"{cls.__name__}.{law}", "self, monomer, site" if law == "site_rate" else "self"
        if stage := _stage_that_calls(cls, law):
            _warn(f"{cls.__name__}.{stage} calls {law} itself, so the model does not also apply it as a law")
        elif not _takes(cls, law, wanted.count(",")):
            if law not in names_used(cls):
                _warn(f"the model ignores {name}; to replace that law, write def {law}({wanted})")
        elif law == "transitions" and not variables:
            _look_for_undeclared(cls, params)
        else:
            found.add(law)
    return frozenset(found)


def note_laws(state: State, cls: type[Hexamer], hexamers: Sequence[Hexamer]) -> None:
    """Tell the state which laws are replaced, for the stages to ask them."""
    laws = _laws_of_single_hexamers(cls, state.own_names, hexamers)
    for one in {cls, *map(type, hexamers)} if "__class__" in state.own_names else [cls]:
        if checked_variables(one) != state.variables:
            raise KaiError(f"the variables of {one.__name__} are not those that the model was made with")
        laws |= replaced_laws(one, state.params, state.variables)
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
    for name in vars(params).keys() - read - set(parameters.NAMES):
        if getattr(params, name) != getattr(cls, name).default and is_never_named(cls, name):
            _warn(f"{name} has no effect, since no method of {cls.__name__} reads self.{name}")


def _stage_that_calls(cls: type[Hexamer], law: str) -> str | None:
    if callable(getattr(cls, law)):
        for stage in ("step", *STAGES, "swap"):
            code = getattr(getattr(cls, stage), "__code__", None)
            if code and overridden(cls, stage) and law in facts_of(code).attributes:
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


def _look_for_undeclared(cls: type[Hexamer], params: Parameters) -> None:
    with suppress(Doubt):
        try:
            tabulate(cls, "transitions", params, {})
        except UnknownVariable:
            raise
        except KaiError:
            return  # it is no law, but the class's own method of that name
    if "transitions" not in names_used(cls):
        _warn(f"{cls.__name__}.transitions is never asked, since the class declares no Variable")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
