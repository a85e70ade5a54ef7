"""What each column of a table is, given its neighbours and the user's word."""

import re
from dataclasses import dataclass, field

from ....errors import KaiError
from ....support import checks
from ...column import Column
from ...layout import (
    CONDITIONS,
    SHARES,
)
from ...wording.headings import Meaning, meaning
from ...wording.numbers import has_aside
from ...wording.words import english, says
from ..sheet import Candidate, Sheet
from .grouping import Series, find_series, only
from .shapes import is_numeric
from .time_columns import choose_time


@dataclass
class Plan:
    block: Candidate
    single: dict[str, Column]  # the time, the labels and the conditions
    names: list[Column]  # that name reactions
    series: list[Series]
    labels: dict[str, list[Column]] = field(
        default_factory=dict
    )  # copies, since a column may hold two labels
    scale: str = "elapsed"  # of the times: see `guess_hours`

    def used(self) -> list[Column]:
        return [*self.single.values(), *self.names, *(c for s in self.series for c in s.columns.values())]

    def unused(self) -> list[Column]:
        used = self.used()
        return [
            column
            for column in self.block.columns
            if column not in used and any(column.cells) and column.role != "number"
        ]


def assign(sheet: Sheet, block: Candidate) -> Plan:
    chosen = sheet.options.columns
    taken = {role: _find_all(block, names) for role, names in chosen.items() if names}
    claimed = [column for columns in taken.values() for column in columns]
    if len(set(claimed)) < len(claimed):
        raise KaiError(f"columns gives one column two meanings: {checks.shown(dict(chosen))}")
    free = [column for column in block.columns if column not in claimed and any(column.cells)]
    found: dict[str, list[Column]] = dict(taken)
    for column in free:
        role = meaning(column.heading).role
        if "hours" in meaning(column.heading).roles and column.index in block.times:
            role = "hours"
        if role not in chosen:
            found.setdefault(role, []).append(column)
    for name in sheet.options.numbers:
        for count, column in enumerate(taken.get(name, []), 1):
            unit = "percent" if "%" in column.heading or says(column.heading, "percent") else ""
            column.state(role="number", name=name, unit=unit, replicate=str(count) if taken[name][1:] else "")
    single = choose_time(sheet, block, found)
    for role in ("batch", "replicate", *CONDITIONS, "adp"):
        if columns := found.get(role):
            single[role] = only(block, role, _prefer_share(role, columns))
    measures = [(c, _as(role, c, len(taken[role]))) for role in taken for c in taken[role] if role in SHARES]
    for column in free:
        own = meaning(column.heading)
        roles = tuple(role for role in own.roles if role in SHARES and role not in chosen)
        spread = "spread" in own.marks and sum(map(has_aside, column.cells[:20])) < len(column.cells[:20]) / 2
        if roles and column not in single.values() and not spread and (is_numeric(column) or not own.label):
            measures.append((column, Meaning(roles, own.label, own.replicate, own.marks)))
    return Plan(block, single, found.get("reaction", []), find_series(sheet, block, measures))


def _as(role: str, column: Column, among: int) -> Meaning:
    """The meaning of a column that the user named."""
    own = meaning(column.heading)
    if among == 1:
        return Meaning((role,), marks=frozenset({"chosen"}))
    label = own.label if own.label or own.replicate else column.name
    return Meaning((role,), label, own.replicate, frozenset({"chosen"}))


def _find_all(block: Candidate, names: list[str]) -> list[Column]:
    found = []
    for name in names:
        if (numbered := re.fullmatch(r"#(\d+)", name)) and name not in [c.heading for c in block.columns]:
            number = checks.whole("a column number", int(numbered[1]), 1, block.columns[-1].index + 1)
            found += [column for column in block.columns if column.index == number - 1]
            continue
        matches = [c for c in block.columns if c.heading == name]
        matches = matches or [c for c in block.columns if c.heading.lower() == name.strip().lower()]
        matches = matches or [c for c in block.columns if c.own.lower() == name.strip().lower()]
        if len(matches) > 1:
            raise KaiError(
                f"{len(matches)} columns are headed {name!r}; name one by number, such as "
                f"'#{matches[0].index + 1}'"
            )
        found += matches
    if not found:
        checks.choice("column", names[0], [column.heading for column in block.columns if column.heading])
    return found


def _prefer_share(role: str, columns: list[Column]) -> list[Column]:
    shares = [column for column in columns if re.search("%|percent|fraction|/", english(column.heading))]
    return shares if role == "atp_fraction" and shares else columns
