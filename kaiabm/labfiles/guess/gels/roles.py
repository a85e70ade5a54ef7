"""Which column is the time, and what each other is, given its neighbours and the user's options."""

import math
import re

from ....errors import KaiError
from ....support import checks
from ...column import Column
from ...layout import CONDITIONS, SHARES
from ...wording import numbers, times
from ...wording.headings import Meaning, meaning
from ...wording.words import english, says, words
from ..sheet import Sheet, listed, settle
from ..spelling import counts, is_counter
from .candidate import Candidate
from .grouping import find_series, only
from .shapes import is_numeric


def assign(sheet: Sheet, block: Candidate) -> None:
    """Fills `single`, `names` and `series` of the block."""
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
    block.single = single = choose_time(sheet, block, found)
    for role in ("batch", "replicate", *CONDITIONS, "adp"):
        if columns := found.get(role):
            single[role] = only(block, role, _prefer_share(role, columns))
    measures = [(c, _as(role, c, len(taken[role]))) for role in taken for c in taken[role] if role in SHARES]
    for column in free:
        own, sample = meaning(column.heading), column.cells[:20]
        roles = tuple(role for role in own.roles if role in SHARES and role not in chosen)
        spread = "spread" in own.marks and sum(map(numbers.has_aside, sample)) < len(sample) / 2
        if roles and column not in single.values() and not spread and (is_numeric(column) or not own.label):
            measures.append((column, Meaning(roles, own.label, own.replicate, own.marks)))
    block.names, block.series = found.get("reaction", []), find_series(sheet, block, measures)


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


def choose_time(sheet: Sheet, block: Candidate, found: dict[str, list[Column]]) -> dict[str, Column]:
    """`hours`; and `day`, `sixtieths` and `unit`, if other columns hold those."""
    if sheet.options.interval:
        return {"hours": _frames(block, found)}
    days = [column for column in found.get("day", []) if _mostly_times(column) or _names_day(column.cells[0])]
    candidates = found.get("hours", [])
    candidates = [column for column in candidates if _mostly_times(column)] or candidates
    if not candidates and days and "hours" not in sheet.options.columns:
        candidates, days = days[:1], []
    if not candidates:
        raise no_time_column([column.heading for column in block.columns])
    if not days and not {"T", "S"} & set(found):  # d beside h
        days = [column for column in found.get("D", []) if column.heading == "d"]
    chosen = {"day": days[0]} if days else {}
    best = min(map(_rank, candidates))
    first, *rivals = [column for column in candidates if _rank(column) == best]
    rivals = [column for column in rivals if not _same_times(first, column)]
    if len(rivals) == 1 and _are_its_sixtieths(rivals[0], first):
        chosen["sixtieths"] = rivals.pop()
    if rivals:
        names = block.option_names([first, *rivals])
        raise KaiError(
            f"{' and '.join(map(repr, names))} could each be the time; choose with "
            f"{settle('hours', names[-1])}"
        )
    for column in block.columns:
        units = set(column.cells) - {""}
        beside = column.index == first.index + 1 or column in found.get("unit", [])
        known = all(times.parse(f"1 {unit}") and unit.isalpha() for unit in units)
        if beside and units and known and not units & {"S", "D"}:
            chosen["unit"] = column
    return {"hours": first, **chosen}


def no_time_column(headings: list[str]) -> KaiError:
    return KaiError(
        f"no time column among {listed(headings)}; name it with {settle('hours', 'its heading')}, or give "
        "the hours between rows with interval= (or --interval)"
    )


def _frames(block: Candidate, found: dict[str, list[Column]]) -> Column:
    """The column that counts the samples, or else the one that `locate` has added."""
    for column in block.columns[:-1]:
        if column in found.get("hours", []) and (times.time_unit(column.heading) or not counts(column.cells)):
            raise KaiError(f"{column.name!r} gives the times, so leave out the interval")
        is_frame = is_counter(column.heading) and says(column.heading, "frame frames cycle image")
        if is_frame or column in found.get("hours", []):
            column.state(role="frame")
            block.columns.pop()
            return column
    return block.columns.pop()


def _names_day(cell: str) -> bool:
    return says(cell, "day d j cycle") or times.weekday(cell) is not None


def _mostly_times(column: Column) -> bool:
    filled = list(filter(None, column.cells[:500]))
    return sum(map(times.is_time, filled)) > len(filled) / 2


def _rank(column: Column) -> int:
    """Time that has passed goes before ZT, that before the clock, and that before a count of samples."""
    heading, first = column.heading, next(filter(None, column.cells), "")
    time = times.parse(first)
    constant = len(set(column.cells)) == 1 < len(column.cells)
    if constant or says(heading, "exposure retention migration acquisition scan"):
        return 4
    if (says(heading, "timepoint point") and not times.time_unit(heading) and time) and time.kind != "hours":
        return 3
    if times.is_clock_heading(heading) or time is None or time.kind == "clock":
        return 2
    if time.kind in ("colon", "h:m:s") and time.value > 0:
        return 2
    return 1 if times.is_cycle_heading(heading) else 0


def _hours(column: Column) -> list[float]:
    unit = times.time_unit(column.heading) or 1
    parsed = [times.parse(cell) or times.Time(math.nan, "") for cell in column.cells]
    return [time.value * unit if time.kind == "bare" else time.value for time in parsed]


def _same_times(first: Column, second: Column) -> bool:
    if first.cells == second.cells and len(first.cells) > 1:
        return True
    if times.time_unit(first.heading) == times.time_unit(second.heading):
        return False
    return all(abs(a - b) < 0.051 for a, b in zip(_hours(first), _hours(second), strict=True))


def _are_its_sixtieths(second: Column, first: Column) -> bool:
    """Minutes beside whole hours, or seconds beside whole minutes."""
    units = [times.time_unit(column.heading) for column in (first, second)]
    alone = all(len(words(column.heading)) == 1 for column in (first, second))
    whole = all(cell.isdecimal() for cell in first.cells)
    small = all(numbers.value(cell) < 60 for cell in second.cells)
    return alone and units in ([1, 1 / 60], [1 / 60, 1 / 3600]) and whole and small
