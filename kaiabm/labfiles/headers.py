"""What a file's column headings mean."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from ..chemistry.parameters import FORMS
from ..errors import KaiError
from ..support import checks

MEASURED = (*FORMS, "phosphorylated")
CONDITIONS = ("kaia_micromolar", "kaib_micromolar", "kaic_micromolar", "atp_fraction", "temperature")
ROLES = ("hours", *MEASURED, "reaction", "batch", "replicate", *CONDITIONS)

HOURS_PER_UNIT = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
_SPELLINGS = {
    "U": "u pu s/t np unp unphos unphosphorylated nonphosphorylated",
    "T": "t pt s/pt spt thr pthr",
    "D": "d pd ps/pt pspt pt/ps ptps s+t ps+pt double doubly doublyphosphorylated doublephosphorylated",
    "S": "s ps ps/t ser pser",
    "phosphorylated": "phosphorylated phosphorylation phospho phos p pnet ptotal ptot totalp total net "
    "totalphosphorylation totalphosphorylated totalphospho netphosphorylation",
}
_FORM_OF = {spelling: form for form, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# The field uses these two in both senses: T, S, ST (doubly); or ST (neither), SpT, pSpT, pST.
_TWO_FACED = {"st": ("D", "U"), "pst": ("S", "D")}
_FILLER = {
    "kaic",
    "percent",
    "pct",
    "fraction",
    "frac",
    "of",
    "only",
    "mean",
    "avg",
    "average",
    "form",
    "band",
}
_TIME_WORDS = {"time", "times", "timepoint", "timepoints", "zt", "ct", "zeit", "temps", "tiempo"}
_GROUPS = {
    "reaction": "reaction rxn condition sample strain genotype treatment experiment series",
    "batch": "batch",
    "replicate": "replicate rep repeat",
}
_NUMBERED = re.compile(r"(.*?[a-z%)\]])[\s_.(#-]*(?:replicate|rep)?[\s_#]*(\d\d?)\)?")


@dataclass
class Layout:
    """Column numbers by role. `replicates` holds the measured ones: once, or once per side-by-side set."""

    header: list[str]
    single: dict[str, int]
    replicates: dict[str, dict[str, int]]

    def used(self) -> dict[int, str]:
        parts = (self.single, *self.replicates.values())
        return {index: role for part in parts for role, index in part.items()}


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", heading.lower())


def _spelling(heading: str) -> str:
    text = re.sub(r"431|432|kaic|of\s+total", "", heading.lower())
    text = re.sub(r"\b(p?[st])\s*[,_-]\s*(p?[st])\b", r"\1/\2", text)
    return "".join(part for part in re.findall(r"[^\W_]+|[/+]", text) if part not in _FILLER)


def _roles(heading: str) -> tuple[str, ...]:
    """What a heading could be, the likelier first."""
    spelling, said = _spelling(heading), words(heading)
    if not said:
        return ()
    if heading.lower() == "t":
        return "T", "hours"
    if spelling in _FORM_OF:
        return (_FORM_OF[spelling],)
    if spelling in _TWO_FACED:
        return _TWO_FACED[spelling]
    timed = [word for word in said if word not in ("t", "elapsed", "in")]
    bracketed_unit = said[0] == "t" and len(timed) == 1 and timed[0] in HOURS_PER_UNIT
    unit_alone = len(timed) == 1 and timed[0] in HOURS_PER_UNIT and timed[0] not in ("m", "s", "d")
    if _TIME_WORDS & set(said) or said[0].endswith("time") or bracketed_unit or unit_alone:
        return ("hours",)
    for role, names in _GROUPS.items():
        if said[0] in names.split() and set(said[1:]) <= {"id", "name", "no", "number"}:
            return (role,)
    if said[0] in ("temp", "temperature") and set(said[1:]) <= {"c", "deg"}:
        return ("temperature",)
    if protein := re.fullmatch(
        r"(kai[abc])(?:[uμ]m|micromolar|monomers?|conc|concentration)*", "".join(said)
    ):
        return () if "%" in heading else (f"{protein[1]}_micromolar",)
    return ("atp_fraction",) if said[0] == "atp" and set(said[1:]) <= {"percent", "fraction"} else ()


def _split_replicate(heading: str) -> tuple[tuple[str, ...], str]:
    numbered = _NUMBERED.fullmatch(heading.lower())
    if numbered and (roles := tuple(role for role in _roles(numbered[1]) if role in MEASURED)):
        return roles, numbered[2]
    return _roles(heading), ""


def header_score(row: list[str], chosen: Mapping[str, str | None]) -> int:
    """How many cells of a row name a column we need; 0 unless there is a time and something measured."""
    named = {str(theirs).lower(): (ours,) for ours, theirs in chosen.items()}
    found = [named.get(cell.lower()) or _split_replicate(cell)[0] for cell in row if len(cell) < 80]
    found = [roles for roles in found if set(roles) & {"hours", *MEASURED}]
    roles = {role for options in found for role in options}
    return len(found) if len(found) > 1 and "hours" in roles and roles & set(MEASURED) else 0


def settle(role: str, example: str) -> str:
    return f'columns={{"{role}": "{example}"}} (or --column {role}="{example}")'


def read_header(header: list[str], chosen: Mapping[str, str | None]) -> Layout:
    """`chosen` maps our names to the file's, or to None for a column that must not be used."""
    taken = {role: _find(header, name) for role, name in chosen.items() if name is not None}
    if len(set(taken.values())) < len(taken):
        raise KaiError(f"columns gives one column two meanings: {checks.shown(dict(chosen))}")
    guesses = {i: _split_replicate(heading) for i, heading in enumerate(header) if i not in taken.values()}
    found: dict[tuple[str, str], list[int]] = {(role, ""): [index] for role, index in taken.items()}
    for index, (roles, replicate) in guesses.items():
        if len(roles) == 1 and roles[0] not in chosen:
            found.setdefault((roles[0], replicate), []).append(index)
    # An upper-case T has the first claim to threonine, which leaves a lower-case t for the time.
    for index in sorted(guesses, key=lambda i: header[i] == "t"):
        roles, replicate = guesses[index]
        if len(roles) == 2:
            free = [role for role in roles if (role, replicate) not in found and role not in chosen]
            if len(free) == 2 and _is_open(header, index):
                raise KaiError(
                    f"{header[index]!r} could be {' or '.join(free)}; "
                    f"say which with {settle(free[0], header[index])}"
                )
            if free or header[index].lower() != "t":
                found.setdefault((free[0] if free else roles[0], replicate), []).append(index)
            elif roles[0] not in chosen:
                found[roles[0], replicate].append(index)
    lone_t = [header[index].lower() for index in found.get(("T", ""), [])] == ["t"]
    if lone_t and ("hours", "") not in found and not any(role in ("D", "S") for role, _ in found):
        found["hours", ""] = found.pop(("T", ""))  # t beside nothing but a total is time
    layout = _layout(header, found)
    for index, heading in enumerate(header):
        protein = re.search(r"\bkai ?([ab])\b", " ".join(words(heading)))
        role = protein and f"kai{protein[1]}_micromolar"
        if role and index not in layout.used() and role not in (*chosen, *layout.single):
            warnings.warn(
                f"{heading!r} is not used. If it is a concentration in µM of monomer, "
                f"say so with {settle(role, heading)}",
                stacklevel=4,
            )
    return layout


def _is_open(header: list[str], index: int) -> bool:
    spelling = _spelling(header[index])
    return spelling == "pst" or (
        spelling == "st" and any(_spelling(other) in ("spt", "pst") for other in header)
    )


def _find(header: list[str], name: str) -> int:
    if (numbered := re.fullmatch(r"#(\d+)", str(name))) and name not in header:
        return checks.whole("a column number", int(numbered[1]), 1, len(header)) - 1
    for same in (lambda cell: cell == name, lambda cell: cell.lower() == str(name).strip().lower()):
        if len(matches := [index for index, cell in enumerate(header) if same(cell)]) == 1:
            return matches[0]
        if matches:
            raise KaiError(
                f"{len(matches)} columns are headed {name!r}; name one by number, such as '#{matches[0] + 1}'"
            )
    return header.index(checks.choice("column", name, filter(None, header)))


def _layout(header: list[str], found: dict[tuple[str, str], list[int]]) -> Layout:
    layout = Layout(header, {}, {})
    for (role, replicate), indices in sorted(found.items(), key=lambda item: ROLES.index(item[0][0])):
        if role == "phosphorylated" and sum((form, replicate) in found for form in FORMS) >= 3:
            continue  # it follows from the forms, and a "total" beside them is often their sum
        if role == "reaction":  # a "sample" beside a "reaction" numbers the rows
            indices = [i for i in indices if words(header[i])[:1] in (["reaction"], ["rxn"])] or indices
        if len(indices) > 1:
            names = [f"#{i + 1}" if header.count(header[i]) > 1 else header[i] for i in indices]
            what = "the time" if role == "hours" else role
            raise KaiError(
                f"{' and '.join(map(repr, names))} could each be {what}; "
                f"choose with {settle(role, names[-1])}"
            )
        (layout.replicates.setdefault(replicate, {}) if role in MEASURED else layout.single)[role] = indices[
            0
        ]
    headings = ", ".join(map(repr, filter(None, header[:30])))
    if "hours" not in layout.single:
        raise KaiError(f"no time column among {headings}; name it with {settle('hours', 'its heading')}")
    if len(layout.replicates) > 1:
        layout.replicates.pop("", None)  # their mean
    for part in layout.replicates.values() or [{}]:
        if not {"U", "phosphorylated"} & set(part) and (
            lacking := [form for form in "TDS" if form not in part]
        ):
            raise KaiError(
                f"no column for {' or '.join(lacking)} among {headings}; "
                f"name each with {settle(lacking[0], 'its heading')}"
            )
    return layout
