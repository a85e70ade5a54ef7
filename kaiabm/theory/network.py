"""A mechanism as a network of states and moves, for the mean field, the fitter and SBML.

A state is a kind of ring, free or bound, with a setting of its variables. The kinds are as few as the laws
allow: 84 compositions, 430 rings up to turning and mirroring, 700 up to turning, or all 4096.

Every state has the same list of moves. Arrays indexed [move, state] hold 0 where a move is impossible.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..chemistry.declarations import VariableCoding, after_resets, memberships, setting_count
from ..chemistry.parameters import Parameters
from ..chemistry.rings import COMPOSITION_OF, LETTERS, RING_FORMS, RINGS
from ..compiler.mechanism import Mechanism
from ..compiler.tables import Table
from ..errors import KaiError

MAX_STATES = 500_000
COMPOSITIONS, MIRRORED, TURNED, ORDERED = range(4)
_PLACE_VALUES = 4 ** np.arange(6)


class TooManyStates(KaiError):
    """A mechanism has too many states for a mean field."""


class Laws(NamedTuple):
    """A mechanism's numbers on a network. An axis of two holds the values without and with KaiA.

    With occupancy o[state] = a·f / (a·f + K′), any such pair x is worth max(0, x[0] + o·(x[1] − x[0])).
    A move takes place at its `rates`; and a monomer's move also by exchange, at
    exchange_rate · ways · consent[state] · Σ over all states of (their share · consent · shares[new form]).
    """

    rates: np.ndarray  # [2, move, state], per hour. Binding is at the full rate, as if KaiB never ran out
    affinity: np.ndarray  # [state]
    held: np.ndarray  # [state]
    consent: np.ndarray  # [2, state]: the exchange probability


@dataclass(frozen=True, eq=False)
class Network:
    """The moves are those of monomers, then `complex_move` (binding or release), then those of variables."""

    kind_of: np.ndarray  # per ring code
    ring: np.ndarray  # per state: the code of one of its rings
    bound: np.ndarray  # per state: 0 or 1
    setting: np.ndarray  # per state
    shares: np.ndarray  # [form, state]: the fraction of its monomers
    values: np.ndarray  # [value of a variable, state]: 1 if it has that value
    target: np.ndarray  # [move, state]
    new_form: np.ndarray  # per monomer's move
    position: np.ndarray  # [monomer's move, state]: where in `ring` it happens
    ways: np.ndarray  # [monomer's move, state]: how many of its monomers can make the move

    @property
    def complex_move(self) -> int:
        return len(self.new_form)

    def dealt(self, params: Parameters) -> np.ndarray:
        """The share of each state when the initial fractions are dealt at random."""
        fractions = np.array([params.initial[form] for form in LETTERS])
        kinds = np.bincount(self.kind_of, weights=(fractions / fractions.sum())[RING_FORMS].prod(axis=1))
        return np.where((self.bound == 0) & (self.setting == 0), kinds[self.kind_of[self.ring]], 0.0)

    @property
    def size(self) -> int:
        return len(self.ring)

    @property
    def composition(self) -> np.ndarray:
        return COMPOSITION_OF[self.ring]

    def adopt(self, other: "Network", shares: np.ndarray) -> np.ndarray:
        if other is self:
            return shares
        rings_of_kind = np.bincount(other.kind_of)
        by_ring = (shares.reshape(-1, len(rings_of_kind)) / rings_of_kind)[:, other.kind_of]
        return np.concatenate([np.bincount(self.kind_of, row) for row in by_ring])

    def with_kaib(self, shares: np.ndarray, kaib: float) -> np.ndarray:
        """The states' shares once complexes beyond this much KaiB have fallen apart."""
        if (complexes := shares @ self.bound) <= kaib:
            return shares
        freed = shares * self.bound * (1 - kaib / complexes)
        return shares - freed + np.bincount(self.target[self.complex_move], freed, len(shares))

    def laws(self, mechanism: Mechanism) -> Laws:
        def answers(law: str, position: np.ndarray | int = 0) -> np.ndarray:
            return mechanism.tables[law].at(self.ring, self.bound, self.setting, position)

        k, stays = mechanism.kinetics, np.arange(len(self.ring))
        site = RING_FORMS[self.ring, self.position] ^ self.new_form[:, None]  # 1 is threonine, 2 serine
        by_site = answers("site_rate", self.position)
        chemistry = by_site[..., 0] * (site == 1)[..., None] + by_site[..., 1] * (site == 2)[..., None]
        binding = k.meeting_rate * answers("binding_probability")
        release = k.release_rate * answers("release_probability")
        others = np.concatenate(
            [np.where(self.bound[:, None, None], release, binding), answers("transitions")], 2
        )
        rates = np.concatenate([chemistry.transpose(2, 0, 1) * self.ways, others.transpose(1, 2, 0)], axis=1)
        return Laws(
            rates=np.ascontiguousarray(np.where(self.target == stays, 0, rates)),
            affinity=np.ascontiguousarray(answers("kaia_affinity")[:, 0, 0]),
            held=np.ascontiguousarray(answers("kaia_held")[:, 0, 0]),
            consent=np.ascontiguousarray(answers("exchange_probability")[:, :, 0].T),
        )


def network(mechanisms: Iterable[Mechanism]) -> Network:
    """The smallest network that serves all these, which are one class under several conditions."""
    mechanisms = list(mechanisms)
    tables = {table for mechanism in mechanisms for table in mechanism.tables.values() if table.reads_order}
    detail = next(level for level in range(4) if all(_symmetric(table, level) for table in tables))
    return _network(detail, tuple(mechanisms[0].variables.values()))


@cache
def _classes(detail: int) -> tuple[np.ndarray, np.ndarray]:
    """A label for each ring, and for each monomer of each ring, that is equal where no law may differ."""
    if detail == COMPOSITIONS:
        return COMPOSITION_OF, 4 * COMPOSITION_OF[:, None] + RING_FORMS
    if detail == ORDERED:
        return np.arange(len(RINGS)), np.arange(6 * len(RINGS)).reshape(-1, 6)
    # The ring's code as read from each position on, in one direction or in either.
    places = np.arange(6)
    directions = (1, -1) if detail == MIRRORED else (1,)
    readings = [RING_FORMS[:, (places[:, None] + way * places) % 6] @ _PLACE_VALUES for way in directions]
    monomers = np.min(readings, axis=0)
    return monomers.min(axis=1), monomers


def _symmetric(table: Table, detail: int) -> bool:
    """Whether the law's answers are equal within each class, rounding apart."""
    labels = _classes(detail)[table.ring_rows.shape[1] > 1].ravel()
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    rows = table.ring_rows.ravel().astype(int)
    one, other = np.divmod(np.unique(rows * len(rows) + rows[first][group]), len(rows))
    return np.allclose(table.values[one], table.values[other], rtol=1e-11, atol=1e-14)


@lru_cache(maxsize=8)
def _network(detail: int, digits: tuple[VariableCoding, ...]) -> Network:
    variables = {digit.name: digit for digit in digits}
    _, examples, kind_of = np.unique(_classes(detail)[0], return_index=True, return_inverse=True)
    shape = setting_count(variables), 2, len(examples)
    if (count := np.prod(shape)) > MAX_STATES:
        raise TooManyStates(
            f"this mechanism has {count:,} states, past the limit of {MAX_STATES:,} for a model without "
            "agents; use KaiModel, or fewer values of its variables"
        )
    setting, bound, kind = np.indices(shape).reshape(3, -1)
    ring = examples[kind]
    forms = RING_FORMS[ring].T
    if detail == COMPOSITIONS:  # a move turns any monomer of one form into another
        old_form, new_form = np.nonzero(~np.eye(4, dtype=bool))
        matches = forms == old_form[:, None, None]
        position, ways = matches.argmax(axis=1), matches.sum(axis=1)
    else:  # a move gives one position a new form
        places, new_form = np.indices((6, 4)).reshape(2, -1)
        position, ways = np.repeat(places[:, None], count, axis=1), forms[places] != new_form[:, None]
    new_ring = ring + (new_form[:, None] - RING_FORMS[ring, position]) * _PLACE_VALUES[position]
    targets = [(setting, bound, new_kind) for new_kind in np.where(ways, kind_of[new_ring], kind)]
    targets.append((np.array(after_resets(variables))[bound, setting], 1 - bound, kind))
    for digit in digits:
        targets += [(digit.changed(setting, at), bound, kind) for at in range(len(digit.values))]
    return Network(
        kind_of=kind_of,
        ring=ring,
        bound=bound,
        setting=setting,
        shares=(forms == np.arange(4)[:, None, None]).mean(axis=1),
        values=np.array(memberships(variables), float)[setting].T,
        target=np.array([np.ravel_multi_index(target, shape) for target in targets], np.uint32),
        new_form=new_form,
        position=position.astype(np.uint8),
        ways=ways.astype(float),
    )
