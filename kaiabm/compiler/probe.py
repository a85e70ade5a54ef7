"""A stand-in for the model, on which a law can be evaluated in any state, and which notes what it reads.

It has nothing but what a table may depend on. Reading anything else raises AttributeError.
"""

from collections.abc import Sequence, Set
from typing import Any, NoReturn

from ..chemistry.kinetics import kinetics, rate_pairs
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS
from ..chemistry.variables import HEXAMER, MONOMER, Variables, at_level, coding_at, pool_names
from ..errors import KaiError
from ..state.evaluation import NoLetter
from ..state.views import Monomer
from .axes import BOUND, COMPOSITION, ORDER, POSITION, At, Count

_OF_FORM = {
    form: {"phosphoform": form, "serine": form in "SD", "threonine": form in "TD"} for form in LETTERS
}


class _StandIn:
    __slots__ = ("__dict__", "_probe", "_real")
    _probe: "Probe"
    _real: Any

    def __init__(self, probe: "Probe", real: Any, **attributes: Any) -> None:
        object.__setattr__(self, "_probe", probe)
        object.__setattr__(self, "_real", real)
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        self._probe.refuse_change(name)

    def __repr__(self) -> str:
        return self._probe.printed("an object's printed form")


class _Parameters(_StandIn):
    """Those that were read are in its __dict__."""

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self._real):
            self._probe.refuse(name)
        return vars(self).setdefault(name, getattr(self._real, name))


class _Model(_StandIn):
    """Passes on the clock, the pools and the model's own numbers, which are the same for all hexamers."""

    def __getattr__(self, name: str) -> Any:
        real = self._real
        if real is None or not (
            name in ("hours", "kaia", "kaib") or type(vars(real).get(name)) in (bool, int, float, str)
        ):
            self._probe.refuse(name)
        self._probe.surroundings_read.append(name)
        return vars(self).setdefault(name, getattr(real, name))


class _Monomer(_StandIn, NoLetter):
    """`_real` is its position. Where monomers have variables, it notes each thing that is read of it."""

    __class__ = Monomer  # type: ignore[assignment]  # for isinstance and match

    def __getattr__(self, name: str) -> Any:
        probe, at = self._probe, self._real
        if name in probe.monomer_variables:
            probe.reads.add(At((at - probe.position) % 6, name))
            return probe.monomer_variables[name].value_in(probe.monomer_settings[at])
        if name not in _OF_FORM["U"]:
            probe.refuse(name)
        probe.reads.add(At((at - probe.position) % 6))
        return _OF_FORM[probe.letters[at]][name]


class _Monomers(dict[tuple[int, str], _Monomer]):
    def __init__(self, probe: "Probe") -> None:
        self._probe = probe

    def __missing__(self, key: tuple[int, str]) -> _Monomer:
        known = {} if self._probe.monomer_variables else _OF_FORM[key[1]]
        return self.setdefault(key, _Monomer(self._probe, key[0], **known))


class Probe:
    """Takes the place of the State. The attributes from `letters` to `setting` are the state in hand.

    `lenient_about` makes one for code that cannot be followed, and names the attributes that hexamers have
    set for themselves. It has the real parameters, all of which then count as read, and can be printed.
    """

    def __init__(
        self,
        cls: type,
        params: Parameters,
        variables: Variables,
        reactions: Sequence[str],
        model: Any = None,
        *,
        lenient_about: Set[str] | None = None,
    ) -> None:
        self.all_variables, self.reactions, self.pools = variables, reactions, pool_names(variables)
        self.variables, self.monomer_variables = at_level(variables, HEXAMER), at_level(variables, MONOMER)
        self.letters, self.position = "UUUUUU", 0
        self.monomer_settings: tuple[int, ...] = (0,) * 6
        self.is_bound, self.setting = False, 0
        self.reads: set[Any] = set()
        self.surroundings_read: list[str] = []
        self.refused: list[str] = []  # kept, since the law may catch the AttributeError
        self.evaluation: Any = None
        self.monomer_views, self._lenient, self._params = _Monomers(self), lenient_about is not None, params
        self.params = params if self._lenient else _Parameters(self, params)
        if hidden := [name for name in lenient_about or () if hasattr(cls, name)]:  # behind a class's default
            traps = {name: property(lambda _, name=name: self.refuse(f"self.{name}")) for name in hidden}  # type: ignore[misc]
            cls = type(cls.__name__, (cls,), traps)
        self._cls, self._model, self._pairs = cls, _Model(self, model, params=self.params), dict[Any, Any]()
        self.renew_hexamer()

    def renew_hexamer(self) -> None:
        self.hexamer: Any = object.__new__(self._cls)
        self.hexamer.__dict__.update(model=self._model, _state=self, _index=0)

    def refuse(self, name: str) -> NoReturn:
        if not name.startswith("__"):
            self.refused.append(name)
        raise AttributeError(name=name)

    def printed(self, what: str) -> str:
        return "<in any state>" if self._lenient else self.refuse(what)

    def refuse_change(self, what: str) -> None:
        self.evaluation.object_to_change(what, tolerated_in_rules=False)

    def set_variable(self, hexamer: int, name: str, value: Any) -> None:
        self.refuse_change(name)

    def __getattr__(self, name: str) -> Any:
        if name in ("own_names", "first_time", "change_complex", "spare_molecules", "swap"):
            self.refuse_change("the hexamer")
        self.refuse("hours_since_change" if name == "hours_at" else name)

    @property
    def parameters_read(self) -> dict[str, Any]:
        return vars(self.params)

    @property
    def monomer(self) -> Any:
        return self.monomer_views[self.position, self.letters[self.position]]

    @property
    def rate_pairs(self) -> dict[tuple[str, str], tuple[float, float]]:
        if not self._pairs:
            for name in ("rates", "concentration", "atp_fraction"):
                getattr(self.params, name)
            self._pairs = rate_pairs(kinetics(self._params))
        return self._pairs

    @property
    def bound(self) -> list[bool]:
        self.reads.add(BOUND)
        return [self.is_bound]

    @property
    def slots(self) -> list[tuple[int, str]]:
        self.reads.add(POSITION if self.monomer_variables else ORDER)
        return list(enumerate(self.letters))

    def ring(self, hexamer: int) -> str:
        self.reads.add(ORDER)
        return self.letters

    def composition(self, hexamer: int) -> str:
        self.reads.add(COMPOSITION)
        return self.letters

    def count_types(self, hexamer: int, weights: tuple[int, ...]) -> int:
        self.reads.add(Count(weights))
        monomers = zip(self.letters, self.monomer_settings, strict=True)
        return sum(weights[LETTERS.index(form) | setting << 2] for form, setting in monomers)

    def beside(self, hexamer: int, monomer: Any) -> list[tuple[int, str]]:
        if not isinstance(monomer, _Monomer):
            raise KaiError("neighbours takes one of the hexamer's own monomers")
        places = (monomer._real - 1) % 6, (monomer._real + 1) % 6
        if not self.monomer_variables:
            self.reads.update(At((place - self.position) % 6) for place in places)
        return [(place, self.letters[place]) for place in places]

    def variable(self, hexamer: int, name: str) -> Any:
        self.reads.add(name)
        return coding_at(self.all_variables, name, HEXAMER).value_in(self.setting)
