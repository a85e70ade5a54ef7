"""What the model gives at the times of measured tubes, and the phase at which a batch is best started."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..chemistry.initial import form_shares
from ..chemistry.kinetics import kinetics
from ..chemistry.rings import LETTERS
from ..theory.batch_solver import Course
from ..theory.closed_form import relax
from .cycle import Cycle, best_phase
from .solvers import Solver
from .tubes import Tube


class Request(NamedTuple):
    tube: Tube
    hours: np.ndarray  # in order
    cycle: Cycle | None = None  # on which the tube starts, at `phase`
    phase: float = 0.0


def in_closed_form(solver: Solver, tube: Tube) -> bool:
    return tube.partial and not tube.changes and not tube.outputs and solver.has_closed_form


def _stays_on_cycle(solver: Solver, tube: Tube) -> bool:
    return not tube.changes and not solver.follows_clock


def predictions(solver: Solver, requests: Sequence[Request]) -> list[np.ndarray]:
    """For each request, rows that begin with T, D and S. Those that need the solver are solved together."""
    found, courses = {}, {}
    for index, (tube, hours, cycle, phase) in enumerate(requests):
        if cycle is not None and _stays_on_cycle(solver, tube):
            found[index] = cycle.at(hours - tube.start, phase)
        elif in_closed_form(solver, tube):
            found[index] = _closed_form(tube, hours)
        else:
            spans = list(tube.spans())
            if cycle is not None:
                origin = min(0.0, tube.start) if solver.follows_clock else tube.start
                spans[0] = origin - cycle.hours_until(phase), tube.params
            courses[index] = Course(cycle and cycle.end, spans, np.maximum(hours, tube.start))
    for index, solved in zip(courses, solver.solve(list(courses.values())), strict=True):
        found[index] = solved.values
    return [found[index] for index in range(len(requests))]


def _closed_form(tube: Tube, hours: np.ndarray) -> np.ndarray:
    first = form_shares(tube.params)
    forms = relax(kinetics(tube.params), first, np.maximum(hours - tube.start, 0))
    return forms[:, [LETTERS.index(form) for form in "TDS"]]


def shared_phase(solver: Solver, batch: Sequence[Tube], cycle: Cycle, *, rough: bool = False) -> float:
    """The phase of the cycle at which a batch's tubes are best started."""
    if cycle.flat:
        return 0.0
    changing = [tube for tube in batch if not _stays_on_cycle(solver, tube)]

    def cost(phases: np.ndarray) -> np.ndarray:
        total = np.zeros(len(phases))
        for tube in batch:
            if _stays_on_cycle(solver, tube):
                total += _squares(tube, cycle.at(tube.hours - tube.start, phases))
        requests = [Request(tube, tube.hours, cycle, phase) for tube in changing for phase in phases]
        solved = predictions(solver, requests)
        for index, tube in enumerate(changing):
            total += _squares(tube, np.array(solved[index * len(phases) : (index + 1) * len(phases)]))
        return total

    if not changing:
        return best_phase(cost, 64)
    return best_phase(cost, 12, 0) if rough else best_phase(cost, *solver.phase_search)


def _squares(tube: Tube, model: np.ndarray) -> np.ndarray:
    return tube.weight**2 * (tube.residuals(model) ** 2).sum(axis=-1)
