"""A stand-in for the reaction, on which a law can be asked about any state, and which notes what it reads."""

from collections.abc import Mapping
from typing import Any

from ..chemistry.declarations import VariableCoding
from ..chemistry.kinetics import kinetics, rate_pairs
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS
from ..errors import KaiError
from ..state.question import NoLetter

# What a law can read of its hexamer. A variable is noted by its name, and a monomer by how many places it is
# from the one asked about.
COMPOSITION, ORDER, BOUND = " composition", " order", " bound"


class _StandIn:
    """Has nothing but what a table may depend on. Reading anything else raises AttributeError."""

    def __init__(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def __repr__(self) -> str:
        raise AttributeError(name="an object's printed form")


class _Parameters(_StandIn):
    """Those that were read are in its __dict__."""

    __slots__ = ("_real",)

    def __init__(self, real: Parameters) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self._real):
            raise AttributeError(name=name)
        return vars(self).setdefault(name, getattr(self._real, name))


class _Model(_StandIn):
    """Passes on the clock, the pools and the model's own numbers, which are the same for all hexamers."""

    __slots__ = ("_read", "_real")

    def __init__(self, params: _Parameters, real: Any) -> None:
        self.params, self._real = params, real
        self._read: list[str] = []

    def __getattr__(self, name: str) -> Any:
        real = self._real
        if real is None or not (
            name in ("hours", "kaia", "kaib") or type(vars(real).get(name)) in (bool, int, float, str)
        ):
            raise AttributeError(name=name)
        self._read.append(name)
        return vars(self).setdefault(name, getattr(real, name))


class _Monomer(_StandIn, NoLetter):
    _index: int  # its position


_MONOMERS = {
    (at, form): _Monomer(phosphoform=form, serine=form in "SD", threonine=form in "TD", _index=at)
    for at in range(6)
    for form in LETTERS
}


class Probe:
    """Takes the place of the State. `letters`, `position`, `is_bound` and `setting` are the case in hand."""

    monomer_views = _MONOMERS

    def __init__(
        self, cls: type, params: Parameters, variables: Mapping[str, VariableCoding], model: Any = None
    ) -> None:
        self.variables, self.params = variables, _Parameters(params)
        self.letters, self.position, self.is_bound, self.setting = "UUUUUU", 0, False, 0
        self.reads: set[str | int] = set()
        self.question = None
        self._pairs: Any = None
        self._model = _Model(self.params, model)
        self.hexamer: Any = object.__new__(cls)
        self.hexamer.__dict__.update(model=self._model, _state=self, _index=0)

    @property
    def parameters_read(self) -> dict[str, Any]:
        return vars(self.params)

    @property
    def surroundings_read(self) -> list[str]:
        return self._model._read

    @property
    def monomer(self) -> Any:
        return _MONOMERS[self.position, self.letters[self.position]]

    @property
    def rate_pairs(self) -> dict[tuple[str, str], tuple[float, float]]:
        if self._pairs is None:
            for name in ("rates", "concentration", "atp_fraction"):
                getattr(self.params, name)
            self._pairs = rate_pairs(kinetics(self.params._real))
        return self._pairs

    @property
    def bound(self) -> list[bool]:
        self.reads.add(BOUND)
        return [self.is_bound]

    @property
    def slots(self) -> list[tuple[int, str]]:
        return list(enumerate(self.ring(0)))

    def ring(self, hexamer: int) -> str:
        self.reads.add(ORDER)
        return self.letters

    def composition(self, hexamer: int) -> str:
        self.reads.add(COMPOSITION)
        return self.letters

    def beside(self, hexamer: int, monomer: Any) -> list[tuple[int, str]]:
        if not isinstance(monomer, _Monomer):
            raise KaiError("neighbours takes one of the hexamer's own monomers")
        places = (monomer._index - 1) % 6, (monomer._index + 1) % 6
        self.reads.update((place - self.position) % 6 for place in places)
        return [(place, self.letters[place]) for place in places]

    def variable(self, hexamer: int, name: str) -> Any:
        self.reads.add(name)
        digit = self.variables[name]
        return digit.values[digit.of(self.setting)]
