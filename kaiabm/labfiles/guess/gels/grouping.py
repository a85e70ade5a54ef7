"""Which measured columns belong together, as one reaction or replicate."""

import re

import numpy as np

from ....errors import KaiError
from ...column import Column
from ...layout import FORMS, SHARES
from ...wording import numbers
from ...wording.headings import OF_SITES, Meaning, meaning
from ...wording.words import english
from ..sheet import NoTableError, Sheet, listed, settle
from .candidate import Candidate, Series
from .shapes import alike, is_all

_COUNTED = re.compile(
    r"(?:(exp|expt|experiment|set|series|repeats|culture|prep|sample|tube|lane)\W*)?([a-h]|i{1,3}|iv|\d\d?)"
)


def only(block: Candidate, role: str, columns: list[Column]) -> Column:
    if any(column.cells != columns[0].cells for column in columns) or (len(columns) > 1 and role in SHARES):
        names = block.option_names(columns)
        raise KaiError(
            f"{' and '.join(map(repr, names))} could each be {role}; choose with {settle(role, names[-1])}"
        )
    return columns[0]


def find_series(sheet: Sheet, block: Candidate, measures: list[tuple[Column, Meaning]]) -> list[Series]:
    counts = {int(own.replicate) for _, own in measures if "numbered" in own.marks}
    groups: dict[tuple[str, str], list[tuple[Column, Meaning]]] = {}
    described = _labels_describe(measures)
    for column, own in measures:
        label, replicate = "" if described else own.label, own.replicate
        if "numbered" in own.marks and max(counts) > len(counts) + 5:  # 25, 30 and 37 are no replicates
            label, replicate = f"{label} {replicate}".strip(), ""
        groups.setdefault((label, replicate), []).append((column, own))
    found = []
    for (label, replicate), members in groups.items():
        sets = _sets(block, _best(members))
        for number, columns in enumerate(sets, 1):
            name = replicate if len(sets) == 1 else f"{replicate}.{number}".lstrip(".")
            found.append(Series(label, name, columns))
    _name_counted(found)
    round_it = (cell for row in (*sheet.rows[:200], *sheet.rows[-20:]) for cell in row if len(cell) > 8)
    of_sites = any(OF_SITES.search(english(cell)) for cell in round_it)
    whole = [series for series in found if _is_whole(series, of_sites=of_sites)]
    if not whole and (found or not sheet.options.numbers):
        lacking = [form for form in "TDS" if not found or form not in found[0].columns]
        headings = listed([column.heading for column in block.columns])
        raise (KaiError if found else NoTableError)(
            f"no column for {' or '.join(lacking)} among {headings}; name each with "
            f'{settle(lacking[0], "its heading")}, or the total with "phosphorylated"'
        )
    return _without_copies(whole, chosen=[column for column, own in measures if "chosen" in own.marks])


def _is_whole(series: Series, *, of_sites: bool) -> bool:
    roles = set(series.columns)
    if roles & {"U", "phosphorylated", "serine", "threonine"} or roles >= {"T", "D", "S"}:
        return True
    return roles <= {"S", "T", "loading"} and (of_sites or series.marked("residue") or series.marked("site"))


def _labels_describe(measures: list[tuple[Column, Meaning]]) -> bool:
    """Whether the words beside the forms only describe them, as in "P (slow band)" and "NP (fast band)"."""
    bands = [own for _, own in measures if own.role != "loading" and "total" not in own.marks]
    roles = sorted(own.role for own in bands)
    if roles in (sorted(FORMS), ["U", "phosphorylated"]) and len({own.label for own in bands}) > 1:
        sums = np.nansum([c.values() for c, own in measures if own in bands], axis=0)
        return is_all(sums, 0.03) or len(roles) == 4 or not any("share" in own.marks for own in bands)
    return False


def _name_counted(found: list[Series]) -> None:
    """Sets that are only counted, as A, B, C or Exp 1, Exp 2, are replicates if their values are as close."""
    labelled = [series for series in found if series.label]
    counts = [_COUNTED.fullmatch(english(series.label)) for series in labelled]
    if len(labelled) < 2 or not all(counts) or any(series.replicate for series in labelled):
        return
    first = labelled[0].columns
    starts = bool(counts[0] and counts[0][2] in ("1", "a", "i"))
    within = 0.06 if counts[0] and counts[0][1] in ("sample", "tube", "lane") else 0.2
    if starts and all(
        set(series.columns) == set(first)
        and all(alike(first[r], c, within) for r, c in series.columns.items())
        for series in labelled
    ):
        for series, count in zip(labelled, filter(None, counts), strict=True):
            series.label, series.replicate = "", count[2].upper()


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
        always = own.role == "loading" or own.marks & {"total", "chosen"}
        if always or (rank(own) == best and not (bands and column in plain)):
            kept.append((column, own))
    return kept


def _sets(block: Candidate, members: list[tuple[Column, Meaning]]) -> list[dict[str, Column]]:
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
                    f"{column.name!r} could be {' or '.join(open_)}; say which with "
                    f"{settle(role, column.name)}"
                )
            role = open_[0] if open_ else role
        elif "total" in own.marks and certain & {"phosphorylated", "U", "D"}:
            role = "loading"
        roles.setdefault(role, []).append(column)
    if sum(form in roles for form in FORMS) >= 3:
        roles.pop("phosphorylated", None)  # it follows from the forms
    for role, columns in roles.items():
        means = [column for column in columns if "mean" in meaning(column.heading).marks]
        if len(means) == 1 and not all(alike(means[0], column) for column in columns):
            columns = means  # the others are not its replicates
        for mark in ("residue", "mean"):  # "serine" beside S; a mean beside its replicates
            columns = [c for c in columns if mark not in meaning(c.heading).marks] or columns
        roles[role] = columns
    loading = roles.pop("loading", [])
    count = max(map(len, roles.values()), default=0)
    for role, columns in roles.items():
        copies = len({column.heading for column in columns}) == 1 and len(columns) == count
        if len(columns) > 1 and not (copies and all(alike(columns[0], other) for other in columns[1:])):
            only(block, role, columns)
        if len(columns) < count:
            only(block, *max(roles.items(), key=lambda item: len(item[1])))
    if len(loading) == count:
        roles["loading"] = loading
    ordered = sorted(roles, key=SHARES.index)
    return [{role: roles[role][index] for role in ordered} for index in range(count)]


def _without_copies(found: list[Series], chosen: list[Column]) -> list[Series]:
    """Drops the means of replicates, and sets that only repeat or rework others."""
    if chosen:
        return [series for series in found if set(chosen) & set(series.columns.values())] or found
    for mark in ("rescaled", "derived"):
        found = [series for series in found if not series.marked(mark)] or found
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
        if series.label and plain and (set(series.columns) ^ set(plain[0].columns)) - {"loading"}:
            continue  # such as a "P value" beside the forms
        kept.append(series)
    return kept


def _is_mean(series: Series, peers: list[Series]) -> bool:
    """Whether columns without a number sum up the numbered ones, rather than being one more of them."""
    role = next(iter(series.columns))
    if any(role not in peer.columns for peer in peers):
        return True
    cells = [one.columns[role].cells for one in [*peers, series]]
    table = np.array([list(map(numbers.value, column)) for column in cells])
    whole = np.isfinite(table).all(axis=0)
    rounding = sum(min(map(numbers.precision, column)) for column in (cells[0], cells[-1])) * 0.4
    return len(peers) > 1 and np.allclose(table[:-1, whole].mean(axis=0), table[-1, whole], 1e-9, rounding)
