"""Monomers and rings as live views of the state. What hexamers do is in agents.py."""

from collections.abc import Iterable, Mapping
from types import MemberDescriptorType
from typing import TYPE_CHECKING, Any

import mesa
import pandas as pd

from ..chemistry.declarations import Constant, Variable
from ..chemistry.parameters import FORMS, Parameters
from ..chemistry.rings import LETTERS, LOCKED, SERINE, THREONINE
from ..chemistry.variables import KAIB, count_weights
from ..errors import KaiError
from ..support import checks
from ..support.originals import remembered
from .arrays import BIND, BOUND, FREE, KAIB_LEAVES, RELEASE
from .evaluation import RULES, NoLetter, kaia_is_on
from .event_log import Events, hexamer_history, monomer_history
from .state import State

# What every hexamer has in its __dict__. Anything else there is the user's.
BUILT_IN_ATTRIBUTES = frozenset({"model", "unique_id", "pos", "_state", "_index"})


def all_attributes(owner: Any) -> dict[str, Any]:
    """Those in its __dict__ and those in __slots__."""
    state: Any = object.__getstate__(owner)
    return (state[0] or {}) | state[1] if isinstance(state, tuple) else state


def restore_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    """The reverse of `all_attributes`. It runs no property and no __setattr__."""
    for name, value in attributes.items():
        if isinstance(slot := getattr(type(owner), name, None), MemberDescriptorType):
            slot.__set__(owner, value)
        else:
            vars(owner)[name] = value


def own_attributes(view: Any) -> dict[str, Any]:
    """What a user has set on a hexamer or a monomer."""
    return {name: value for name, value in all_attributes(view).items() if name not in BUILT_IN_ATTRIBUTES}


def note_own_names(state: State, hexamers: Iterable[Any]) -> None:
    """Catch up with attributes that went straight into a hexamer's __dict__."""
    state.own_names |= set().union(*map(vars, hexamers)) - BUILT_IN_ATTRIBUTES


def _flag(name: str, value: Any) -> bool:
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise KaiError(f"{name} must be True or False, not {checks.shown(value)}")
    return bool(value)


@remembered
class Monomer(NoLetter):
    """One KaiC subunit, with two sites for phosphates. Get one from `Hexamer.monomers` or `KaiModel.monomer`.

    It keeps its id, its variables and any attribute that you give it as it moves between hexamers. In a stage
    or in ``__init__`` you can set `serine`, `threonine`, `phosphoform` and `locked`.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> monomer = KaiModel(hexamers=2).monomer(7)
    >>> monomer.serine = True
    >>> monomer
    <Monomer 7: S, in hexamer 2>
    """

    def __init__(self, state: State, index: int) -> None:
        self._state, self._index = state, index

    if TYPE_CHECKING:  # a mechanism's variables

        def __getattr__(self, name: str) -> Any: ...

    @property
    def id(self) -> int:
        """Its number, from 1."""
        return self._index + 1

    @property
    def serine(self) -> bool:
        """Whether Ser431 is phosphorylated."""
        return bool(self._state.forms[self._index] & SERINE)

    @serine.setter
    def serine(self, value: bool) -> None:
        if _flag("serine", value) != self.serine:
            self._state.flip(self._index, SERINE)

    @property
    def threonine(self) -> bool:
        """Whether Thr432 is phosphorylated."""
        return bool(self._state.forms[self._index] & THREONINE)

    @threonine.setter
    def threonine(self, value: bool) -> None:
        if _flag("threonine", value) != self.threonine:
            self._state.flip(self._index, THREONINE)

    @property
    def phosphoform(self) -> str:
        """U (neither site), T (threonine only), D (both) or S (serine only)."""
        return LETTERS[self._state.forms[self._index] & 3]

    @phosphoform.setter
    def phosphoform(self, form: str) -> None:
        checks.choice("phosphoform", form, FORMS)
        self.threonine, self.serine = form in "TD", form in "SD"

    @property
    def locked(self) -> bool:
        """Whether it keeps its phosphoform whatever happens, as a phosphomimetic mutant does."""
        return self._state.forms[self._index] >= LOCKED

    @locked.setter
    def locked(self, value: bool) -> None:
        self._state.lock(self._index, _flag("locked", value))

    @property
    def origin(self) -> str | None:
        """After `mix(a, b)`, "a" or "b"; otherwise None."""
        return self._state.origin(self._index // 6)

    def history(self, events: Events = None) -> pd.DataFrame:
        """List its changes, and its moves from hexamer to hexamer. The model needs ``track="all"``.

        Parameters
        ----------
        events : str or list of str, optional
            Keep only these: "start", "phosphorylate", "dephosphorylate", "swap", "bind", "release",
            "kaib_leaves", "change" (of a variable), or the name of a reaction. By default all are kept.

        Returns
        -------
        pandas.DataFrame
            A row for each event, with its ``hours``, and the monomer's phosphoform and place afterwards.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=10, rng=1, track="all")
        >>> model.run(hours=5)
        >>> set(model.monomer(1).history(events="swap")["event"])
        {'swap'}
        """
        return monomer_history(self._state, self._index, events)

    def __repr__(self) -> str:
        place = f"in hexamer {self._state.slot_of(self._index) // 6 + 1}"
        return f"<Monomer {self.id}: {self.phosphoform}{', locked' if self.locked else ''}, {place}>"


class _MonomerWithVariables(Monomer):
    """A class apart, since these two methods slow the reading and setting of every attribute."""

    def __getattr__(self, name: str) -> Any:
        if name in getattr(vars(self).get("_state"), "monomer_variables", ()):
            return self._state.monomer_variable(self._index, name)
        raise AttributeError(f"a monomer has no attribute {name!r}", name=name, obj=self)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in getattr(vars(self).get("_state"), "monomer_variables", ()):
            self._state.set_monomer_variable(self._index, name, value)
        else:
            super().__setattr__(name, value)


def monomer_view(state: State, index: int) -> Monomer:
    """The one object that stands for a monomer, made when first asked for."""
    try:
        return state.monomer_views[index]
    except KeyError:
        kind = _MonomerWithVariables if state.monomer_variables else Monomer
        return state.monomer_views.setdefault(index, kind(state, index))


class _Stimulated:
    """Whether KaiA is on this hexamer. A law that reads it is evaluated both ways, for the average."""

    # Unlike a property, this gives way to a hexamer's own attribute of the same name.
    def __get__(self, hexamer: Any, owner: type | None = None) -> Any:
        return self if hexamer is None else kaia_is_on(hexamer)


class RingView(mesa.Agent):
    """What can be read and set on a hexamer."""

    _state: State
    _index: int

    def __init__(self, model: Any) -> None:
        super().__init__(model)  # KaiModel.register_agent ties the agent to its row of the state

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if vars(cls).get("bound") is False:  # true of every new hexamer, but it would hide the live value
            del cls.bound

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in BUILT_IN_ATTRIBUTES and name not in ("bound", "holds_kaib") and "_state" in vars(self):
            state = self._state
            if isinstance(value, Constant | Variable):
                raise KaiError(
                    f"declare {name} = {value!r} on the class {type(self).__name__}, not in a method"
                )
            if state.evaluation and state.evaluation.law not in RULES:
                state.evaluation.object_to_change(name)
            if name not in state.all_variables:
                state.own_names.add(name)  # a table cannot stand for a law that reads this name
        object.__setattr__(self, name, value)

    @property
    def params(self) -> Parameters:
        """The parameters in force."""
        return self.model.params

    @property
    def monomers(self) -> tuple[Monomer, ...]:
        """The six monomers, in ring order."""
        state, first = self._state, 6 * self._index
        try:
            return tuple(map(state.monomer_views.__getitem__, state.slots[first : first + 6]))
        except KeyError:
            return tuple(monomer_view(state, index) for index in state.slots[first : first + 6])

    @property
    def ring(self) -> str:
        """The phosphoforms in ring order, such as "UTDSSU". The last is next to the first."""
        return self._state.ring(self._index)

    def neighbours(self, monomer: Monomer) -> tuple[Monomer, Monomer]:
        """Give the two monomers beside one of this hexamer's own.

        Parameters
        ----------
        monomer : Monomer
            One of its `monomers`.

        Returns
        -------
        tuple of Monomer
            The one before it in the ring, and the one after.
        """
        before, after = self._state.beside(self._index, monomer)
        return monomer_view(self._state, before), monomer_view(self._state, after)

    stimulated = _Stimulated()

    def count(self, form: str | None = None, **values: Any) -> int:
        """Count the monomers in a phosphoform, or with given values of their variables.

        Parameters
        ----------
        form : {"U", "T", "D", "S", "phosphates"}, optional
            The phosphoform to count; or "phosphates", to count the phosphorylated sites.
        **values
            Count only monomers whose variables have these values, as in ``count("S", with_kaib=True)``.

        Returns
        -------
        int

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> KaiModel(initial={"D": 1}).hexamer(1).count("phosphates")
        12
        """
        if values:
            if form is not None:
                checks.choice("phosphoform", form, (*FORMS, "phosphates"))
            weights = count_weights(tuple(self._state.all_variables.values()), form, tuple(values.items()))
            return self._state.count_types(self._index, weights)
        if form in FORMS:
            return self._state.composition(self._index).count(form)
        checks.choice("phosphoform", form, (*FORMS, "phosphates"))
        return self.phosphates

    @property
    def phosphates(self) -> int:
        """The number of phosphorylated sites, from 0 to 12."""
        ring = self._state.composition(self._index)
        return 6 - ring.count("U") + ring.count("D")

    @property
    def bound(self) -> bool:
        """Whether it is in a complex, sequestering KaiA. Setting it takes or returns a KaiB tetramer."""
        return self._state.bound[self._index] != FREE

    @bound.setter
    def bound(self, value: bool) -> None:
        if _flag("bound", value) != self.bound:
            if value and self._state.spare_molecules(KAIB) < 1:
                raise KaiError(
                    f"{self!r} cannot bind: no KaiB is left. Check self.model.kaib.available first"
                )
            self._state.change_complex(self._index, BIND if value else RELEASE)

    @property
    def holds_kaib(self) -> bool:
        """True from binding to release, unless `drop_kaib` comes between."""
        return self._state.bound[self._index] == BOUND

    def drop_kaib(self) -> None:
        """Return KaiB to the pool early. The hexamer stays bound, and holds its KaiA until release."""
        if self.holds_kaib:
            self._state.change_complex(self._index, KAIB_LEAVES)

    @property
    def hours_since_change(self) -> float:
        """Hours since it last bound or released; infinite if it never has."""
        state = self._state
        return state.hours_at(max(0.0, state.ticks - state.changed[self._index]))

    @property
    def origin(self) -> str | None:
        """After `mix(a, b)`, "a" or "b"; otherwise None."""
        return self._state.origin(self._index)

    def swap(self, position: int, partner: "RingView", partner_position: int) -> None:
        """Trade one monomer with another hexamer, in a stage.

        Parameters
        ----------
        position : int
            Which of its own monomers, from 0 to 5.
        partner : Hexamer
            The other hexamer.
        partner_position : int
            Which of the partner's.
        """
        if partner is self or getattr(partner, "_state", None) is not self._state:
            raise KaiError(f"{self!r} can swap only with another hexamer of its model, not with {partner!r}")
        if position not in range(6) or partner_position not in range(6):
            raise KaiError(f"ring positions run from 0 to 5, not {position} and {partner_position}")
        self._state.swap(6 * self._index + int(position), 6 * partner._index + int(partner_position))

    def history(self, events: Events = None) -> pd.DataFrame:
        """List what has happened to this hexamer. It must be among the model's ``track``.

        Parameters
        ----------
        events : str or list of str, optional
            Keep only these: "start", "phosphorylate", "dephosphorylate", "swap", "bind", "release",
            "kaib_leaves", "change" (of a variable), or the name of a reaction. By default all are kept.

        Returns
        -------
        pandas.DataFrame
            A row for the start and for each event, with its ``hours``, and the hexamer's state afterwards.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100, rng=1, track=[17])
        >>> model.run(hours=24)
        >>> model.hexamer(17).history()["ring"][0]
        'UUUUUU'
        """
        return hexamer_history(self._state, self._index, events)

    def remove(self) -> None:
        """Refuse, since the number of hexamers in a model cannot change."""
        raise KaiError("hexamers cannot be removed from a model; make a model with fewer hexamers")

    def __repr__(self) -> str:
        if not isinstance(self._state, State):  # a law is being tabulated
            return self._state.printed("self.unique_id")
        return f"<{type(self).__name__} {self.unique_id}: {self.ring}, {'bound' if self.bound else 'free'}>"
