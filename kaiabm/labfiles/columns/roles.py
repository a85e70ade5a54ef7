"""What each column of a table is, given its neighbours and the user's word."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import KaiError
from ...support import checks
from ..layout.shapes import alike, is_numeric
from ..sheet import Block, Column, Sheet, settle
from ..wording.headings import CONDITIONS, FORMS, MEASURED, Meaning, meaning
from ..wording.numbers import value
from ..wording.words import english
from .time_columns import choose_time


@dataclass
class Series:
    """The measured columns of one reaction or replicate."""

    label: str
    replicate: str
    columns: dict[str, Column] = field(default_factory=dict)

    def marked(self, mark: str) -> bool:
        return any(mark in meaning(c.heading).marks for role, c in self.columns.items() if role != "loading")

    def is_whole(self) -> bool:
        roles = set(self.columns)
        sites = roles - {"loading"} <= {"S", "T"} and (self.marked("residue") or self.marked("site"))
        return (
            bool(roles & {"U", "phosphorylated", "serine", "threonine"}) or roles >= {"T", "D", "S"} or sites
        )


@dataclass
class Plan:
    block: Block
    single: dict[str, Column]  # the time, the labels and the conditions
    names: list[Column]  # that name reactions
    series: list[Series]

    def used(self) -> list[Column]:
        return [*self.single.values(), *self.names, *(c for s in self.series for c in s.columns.values())]

    def unused(self) -> list[Column]:
        used = self.used()
        return [column for column in self.block.columns if column not in used and any(column.cells)]


def assign(sheet: Sheet, block: Block) -> Plan:
    chosen = sheet.options.columns
    taken = {role: _find_all(block, names) for role, names in chosen.items() if names}
    claimed = [column for columns in taken.values() for column in columns]
    if len(set(claimed)) < len(claimed):
        raise KaiError(f"columns gives one column two meanings: {checks.shown(dict(chosen))}")
    free = [column for column in block.columns if column not in claimed and any(column.cells)]
    found: dict[str, list[Column]] = dict(taken)
    for column in free:
        role = meaning(column.heading).role
        if column.index == block.time and "hours" in meaning(column.heading).roles:
            role = "hours"
        if role not in chosen:
            found.setdefault(role, []).append(column)
    single = choose_time(sheet, block, found)
    for role in ("batch", "replicate", *CONDITIONS, "adp"):
        if columns := found.get(role):
            single[role] = _only(block, role, _prefer_share(role, columns))
    measures = [(c, _as(role, c, len(taken[role]))) for role in taken for c in taken[role] if role in _SHARES]
    for column in free:
        own = meaning(column.heading)
        roles = tuple(role for role in own.roles if role in _SHARES and role not in chosen)
        if roles and column not in single.values() and "spread" not in own.marks:
            if is_numeric(column) or not own.label:
                measures.append((column, Meaning(roles, own.label, own.replicate, own.marks)))
    return Plan(block, single, found.get("reaction", []), _series(sheet, block, measures))


_SHARES = (*MEASURED, "loading")


def _as(role: str, column: Column, among: int) -> Meaning:
    """The meaning of a column that the user named."""
    own = meaning(column.heading)
    if among == 1:
        return Meaning((role,), marks=frozenset({"chosen"}))
    label = own.label if own.label or own.replicate else column.name
    return Meaning((role,), label, own.replicate, frozenset({"chosen"}))


def _find_all(block: Block, names: list[str]) -> list[Column]:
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


def _only(block: Block, role: str, columns: list[Column]) -> Column:
    if any(column.cells != columns[0].cells for column in columns) or (len(columns) > 1 and role in _SHARES):
        headings = [column.heading for column in block.columns]
        names = [f"#{c.index + 1}" if headings.count(c.heading) > 1 else c.name for c in columns]
        raise KaiError(
            f"{' and '.join(map(repr, names))} could each be {role}; choose with {settle(role, names[-1])}"
        )
    return columns[0]


def _series(sheet: Sheet, block: Block, measures: list[tuple[Column, Meaning]]) -> list[Series]:
    numbers = {int(own.replicate) for _, own in measures if "numbered" in own.marks}
    groups: dict[tuple[str, str], list[tuple[Column, Meaning]]] = {}
    for column, own in measures:
        label, replicate = own.label, own.replicate
        if "numbered" in own.marks and max(numbers) > len(numbers) + 5:  # 25, 30 and 37 are no replicates
            label, replicate = f"{label} {replicate}".strip(), ""
        groups.setdefault((label, replicate), []).append((column, own))
    found = []
    for (label, replicate), members in groups.items():
        sets = _sets(block, _best(members))
        for number, columns in enumerate(sets, 1):
            name = replicate if len(sets) == 1 else f"{replicate}.{number}".lstrip(".")
            found.append(Series(label, name, columns))
    whole = [series for series in found if series.is_whole()]
    if not whole:
        lacking = [form for form in "TDS" if not found or form not in found[0].columns]
        headings = ", ".join(repr(column.heading) for column in block.columns[:30] if column.heading)
        raise KaiError(
            f"no column for {' or '.join(lacking)} among {headings}; name each with "
            f'{settle(lacking[0], "its heading")}, or the total with "phosphorylated"'
        )
    return _without_copies(whole, chosen=[column for column, own in measures if "chosen" in own.marks])


def _best(members: list[tuple[Column, Meaning]]) -> list[tuple[Column, Meaning]]:
    """Shares go before the intensities that they came from, and both before what was made of them."""

    def rank(own: Meaning) -> int:
        if own.marks & {"derived", "rescaled"}:
            return 3
        return 2 if "raw" in own.marks and "share" not in own.marks else 0

    proper = [own for _, own in members if own.role != "loading" and "total" not in own.marks]
    best = min(map(rank, proper), default=0)
    shares = {own.role for own in proper if "share" in own.marks and rank(own) == best}
    plain = [
        c for c, own in members if not own.marks & {"share", "chosen", "total"} and own.role != "loading"
    ]
    # P and NP beside "% P" are the bands that it came from.
    bands = shares & {meaning(column.heading).role for column in plain}
    kept = []
    for column, own in members:
        if (
            own.role == "loading"
            or "total" in own.marks
            or "chosen" in own.marks
            or (rank(own) == best and not (bands and column in plain))
        ):
            kept.append((column, own))
    return kept


def _sets(block: Block, members: list[tuple[Column, Meaning]]) -> list[dict[str, Column]]:
    """The columns by role: once, or once for each time that the headings repeat."""
    roles: dict[str, list[Column]] = {}
    certain = {own.role for _, own in members if len(own.roles) == 1 and "total" not in own.marks}
    for column, own in members:
        role = own.role
        if len(own.roles) == 2:
            open_ = [role for role in own.roles if role not in certain]
            spelled = {re.sub("[^a-z]", "", c.heading.lower().replace("kaic", "")) for c, _ in members}
            if len(open_) == 2 and (role == "S" or spelled & {"spt", "pst"}):
                raise KaiError(
                    f"{column.name!r} could be {' or '.join(open_)}; say which with {settle(role, column.name)}"
                )
            role = open_[0] if open_ else role
        elif "total" in own.marks and certain & {"phosphorylated", "U", "D"}:
            role = "loading"
        roles.setdefault(role, []).append(column)
    if sum(form in roles for form in FORMS) >= 3:
        roles.pop("phosphorylated", None)  # it follows from the forms
    for role, columns in roles.items():
        for mark in ("residue", "mean"):  # "serine" beside S; a mean beside its replicates
            columns = [c for c in columns if mark not in meaning(c.heading).marks] or columns
        roles[role] = columns
    loading = roles.pop("loading", [])
    count = max(map(len, roles.values()), default=0)
    for role, columns in roles.items():
        copies = len({column.heading for column in columns}) == 1 and len(columns) == count
        if len(columns) > 1 and not (copies and all(alike(columns[0], other) for other in columns[1:])):
            _only(block, role, columns)
        if len(columns) < count:
            _only(block, *max(roles.items(), key=lambda item: len(item[1])))
    if len(loading) == count:
        roles["loading"] = loading
    ordered = sorted(roles, key=_SHARES.index)
    return [{role: roles[role][index] for role in ordered} for index in range(count)]


def _without_copies(found: list[Series], chosen: list[Column]) -> list[Series]:
    """Drops the means of replicates, and sets that only repeat or rework others."""
    if chosen:
        return [series for series in found if set(chosen) & set(series.columns.values())] or found
    for marks in (("rescaled",), ("derived",)):
        found = [series for series in found if not any(map(series.marked, marks))] or found
    if any(series.marked("share") for series in found):
        found = [series for series in found if series.marked("share") or not series.marked("raw")]
    plain = [series for series in found if not series.label]
    kept = []
    for series in found:
        peers = [other for other in found if other.label == series.label and other.replicate]
        if not series.replicate and peers:
            if series.marked("mean") or _is_mean(series, peers):
                continue
            series.replicate = "0" if any(peer.replicate == "1" for peer in peers) else "1"
        if (
            series.label
            and plain
            and set(series.columns) - {"loading"} != set(plain[0].columns) - {"loading"}
        ):
            continue  # such as a "P value" beside the forms
        kept.append(series)
    return kept


def _is_mean(series: Series, peers: list[Series]) -> bool:
    """Whether columns without a number sum up the numbered ones, rather than being one more of them."""
    role, column = next(iter(series.columns.items()))
    if any(role not in peer.columns for peer in peers):
        return True
    table = np.array([[value(cell) for cell in s.columns[role].cells] for s in [*peers, series]])
    whole = np.isfinite(table).all(axis=0)
    close = np.abs(table[:-1, whole].mean(axis=0) - table[-1, whole]) <= 0.011 * np.abs(table[-1, whole]).max(
        initial=0
    )
    return len(peers) > 1 and bool(close.all())
