"""What the model gives at the times of measured reactions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..chemistry.kinetics import kinetics
from ..chemistry.rings import LETTERS
from ..theory.batch_solver import Course
from ..theory.closed_form import relax
from .cycle import Cycle, best_phase
from .reactions import Reaction
from .solvers import Solver


class Request(NamedTuple):
    reaction: Reaction
    hours: np.ndarray  # in order
    cycle: Cycle | None = None  # on which the reaction starts, at `phase`
    phase: float = 0.0


def in_closed_form(solver: Solver, reaction: Reaction) -> bool:
    return reaction.partial and not reaction.changes and solver.has_closed_form


def predictions(solver: Solver, requests: Sequence[Request]) -> list[np.ndarray]:
    """For each request, rows that begin with T, D and S. Those that need the solver are solved together."""
    found, courses = {}, {}
    for index, (reaction, hours, cycle, phase) in enumerate(requests):
        if cycle is not None and not reaction.changes:
            found[index] = cycle.at(hours - reaction.start, phase)
        elif in_closed_form(solver, reaction):
            found[index] = _closed_form(reaction, hours)
        else:
            spans = list(reaction.spans())
            if cycle is not None:
                spans[0] = reaction.start - cycle.hours_until(phase), reaction.params
            courses[index] = Course(cycle and cycle.end, spans, np.maximum(hours, reaction.start))
    for index, solved in zip(courses, solver.solve(list(courses.values())), strict=True):
        found[index] = solved.values
    return [found[index] for index in range(len(requests))]


def _closed_form(reaction: Reaction, hours: np.ndarray) -> np.ndarray:
    first = np.array([reaction.params.initial[form] for form in LETTERS])
    forms = relax(kinetics(reaction.params), first, np.maximum(hours - reaction.start, 0))
    return forms[:, [LETTERS.index(form) for form in "TDS"]]


def under_protocol(batch: Sequence[Reaction]) -> bool:
    return any(reaction.changes for reaction in batch)


def shared_phase(solver: Solver, batch: Sequence[Reaction], cycle: Cycle, *, rough: bool = False) -> float:
    """The phase of the cycle at which a batch's tubes are best started."""
    if cycle.flat:
        return 0.0

    def cost(phases: np.ndarray) -> np.ndarray:
        total = np.zeros(len(phases))
        for tube in batch:
            if not tube.changes:
                total += _squares(tube, cycle.at(tube.hours - tube.start, phases))
        changing = [tube for tube in batch if tube.changes]
        requests = [Request(tube, tube.hours, cycle, phase) for tube in changing for phase in phases]
        solved = predictions(solver, requests)
        for index, tube in enumerate(changing):
            total += _squares(tube, np.array(solved[index * len(phases) : (index + 1) * len(phases)]))
        return total

    if not under_protocol(batch):
        return best_phase(cost, 64)
    return best_phase(cost, 12, 0) if rough else best_phase(cost, *solver.phase_search)


def _squares(reaction: Reaction, model: np.ndarray) -> np.ndarray:
    return reaction.weight**2 * (reaction.residuals(model) ** 2).sum(axis=-1)
