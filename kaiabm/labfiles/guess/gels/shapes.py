"""Tables of other shapes, brought to one: a row for each time, a heading over each measure."""

import re
from dataclasses import replace

import numpy as np

from ....errors import KaiError
from ...column import Column, filled_down
from ...layout import MEASURED, Field
from ...reader.measurements import lanes, of_form
from ...wording import numbers, times
from ...wording.headings import is_measured, meaning
from ...wording.words import english, says, words
from ..sheet import Sheet, Text, settle
from .candidate import Candidate
from .header import names_value

_VALUE_WORDS = (
    "value values percent fraction intensity area signal mean volume abundance amount wert valeur valor"
)


def reshape(sheet: Sheet, block: Candidate) -> Candidate:
    if forms := _column_of_forms(sheet, block):
        return _widen(sheet, block, forms)
    if not measured_columns(sheet, block):
        _name_from_title(sheet, block)
    _spread_merged_headings(sheet, block)
    return block


def measured_columns(sheet: Sheet, block: Candidate) -> list[Column]:
    named = [c for c in block.columns if any(names_value(sheet, name, c.index) for name in (c.own, c.name))]
    known = [c for c in block.columns if is_measured(c.heading) and c.index != block.time and any(c.cells)]
    return [column for column in block.columns if column in named or column in known]


def is_numeric(column: Column) -> bool:
    filled = [cell for cell in column.cells[:500] if not numbers.is_blank(cell)]
    return sum(map(numbers.is_number, filled)) > len(filled) / 2


def alike(first: Column, second: Column, within: float = 0.2) -> bool:
    """Whether two columns are as close as replicates."""
    a, b = first.values(), second.values()
    both = np.isfinite(a + b)
    if both.sum() < 2:
        return False
    level = np.abs(a[both]).mean()
    floor = 3 if level > 4 else 0.03 if level < 1 else 1
    return bool(np.abs(a - b)[both].mean() <= max(within * level, floor))


def is_all(sums: np.ndarray, within: float) -> bool:
    """Whether the sums are all 1, or all 100."""
    return any(np.allclose(sums, whole, rtol=within) for whole in (1, 100))


def _column_of_forms(sheet: Sheet, block: Candidate) -> Column | None:
    if (measured := len(measured_columns(sheet, block))) > 1:
        return None
    chosen = {name.lower() for role in MEASURED for name in sheet.options.columns.get(role, ())}
    for column in block.columns:
        names = set(column.cells) - {""}
        roles = {meaning(name).role for name in names if len(names) < 12 and not meaning(name).label}
        forms = len(roles & set(MEASURED)) + len(chosen & set(map(str.lower, names)))
        if forms >= max(1 + measured, len(names) / 2):
            return column
    return None


def _widen(sheet: Sheet, block: Candidate, forms: Column) -> Candidate:
    """From a row for each time and form."""
    others = [column for column in block.columns if column is not forms and any(column.cells)]
    free = [c for c in others if meaning(c.heading).role in ("", *MEASURED) and c.index != block.time]
    free = [c for c in free if is_numeric(c) and "spread" not in meaning(c.heading).marks]
    values = [
        c for c in free if "%" in c.heading or says(c.heading, _VALUE_WORDS) or meaning(c.heading).replicate
    ]
    values = values or (free if len(free) == 1 else [])
    if not values:
        raise KaiError(f"{forms.name!r} names the forms, but which column has their values? Head it 'value'")
    names = filled_down(forms.cells)
    keys = [c for c in others if c not in values and "spread" not in meaning(c.heading).marks]
    keys = [c for c in keys if meaning(c.heading).role != "notes" and not _varies_by_form(c, names, block)]
    found = lanes(forms, keys, block.sections)
    firsts = [min(lane.values()) for lane in found]
    columns = [replace(c, cells=filled_down(c.cells), field=Field(role="lane")).only(firsts) for c in keys]
    for value in values:
        own = meaning(value.heading)
        added = [*own.marks & {"mean"}, "intensity" if "raw" in own.marks else "", own.replicate]
        added += ["%" if "%" in value.heading or says(value.heading, "percent") else ""]
        added += [own.label if len(values) > 1 else "", "normalized" if "rescaled" in own.marks else ""]
        for name in dict.fromkeys(names):
            heading = " ".join(filter(None, [name, *added]))
            columns.append(
                replace(of_form(value, name, found), heading=heading, own=name, field=Field(form=name))
            )
    sheet.account(forms.rows, [forms.index, *(column.index for column in keys)])
    forms.state(role="form")
    columns = [column for column in columns if any(column.cells)]
    return Candidate(block.header, columns, [block.sections[i] for i in firsts], block.times, forms)


def _varies_by_form(column: Column, names: list[str], block: Candidate) -> bool:
    """Such as a running number, which cannot say which rows belong together."""
    if column.index == block.time or meaning(column.heading).role not in ("", "lane"):
        return False
    cells = filled_down(column.cells)
    return len(set(zip(cells, names, strict=True))) < 1.5 * len(set(cells)) and len(set(names)) > 1


def _name_from_title(sheet: Sheet, block: Candidate) -> None:
    """Columns headed WT and A422V, under a title that says they are percent phosphorylated."""
    notes = [cell for cells in sheet.texts() for cell in cells if not numbers.is_number(cell.text)]
    named: dict[str, Text] = {}
    for note in notes[:200]:
        said = words(note.text)
        is_share = "%" in note.text or says(note.text, "percent fraction")
        forms = {"phosphorylated", "unphosphorylated"} & set(said)
        if re.search(r"\bp-?kaic|% ?p\b", english(note.text)):
            forms.add("phosphorylated")
        if len(forms) == 1 and is_share and not says(note.text, "ser thr serine threonine doubly"):
            named[forms.pop()] = note
    if len(named) != 1:
        return
    [(form, note)] = named.items()
    for column in block.columns:
        own = meaning(column.heading)
        if column.heading and not own.roles and column.index != block.time and is_numeric(column):
            if says(column.heading, "band") or "raw" in own.marks:
                raise KaiError(
                    f"what is {column.name!r}? Say so with {settle('phosphorylated', column.name)}"
                )
            if not says(column.heading, "gel ph loading exposure") or re.search(r"\d", column.heading):
                percent = "%" if "%" in note.text or says(note.text, "percent") else ""
                column.heading = f"{percent} {form} {column.heading}".strip()
    sheet.say(f"{sheet.quote(note)}, so the columns are {form}")


def _spread_merged_headings(sheet: Sheet, block: Candidate) -> None:
    """Columns without a heading, next to a measured one and close to it, are its replicates."""
    measured = measured_columns(sheet, block)
    for first in measured:
        group = [first]
        for column in block.columns[block.columns.index(first) + 1 :]:
            if column.heading or not any(column.cells) or not is_numeric(column):
                break
            if not any(alike(other, column) for other in group) or _is_mean_of(column, group, measured):
                sheet.warn(
                    f"column {column.name}, next to {first.name!r}, has numbers but no heading, and is left "
                    f"out"
                )
                break
            group.append(column)
        for column in reversed(block.columns[: block.columns.index(first)]):  # the heading may be centred
            if column.heading or column.index < block.time or not alike(first, column):
                break
            group.append(column)
        for column in group[1:]:
            column.heading, column.own = first.heading, first.own


def _is_mean_of(column: Column, group: list[Column], measured: list[Column]) -> bool:
    peers = [c for c in measured if meaning(c.heading).role == meaning(group[0].heading).role]
    for candidates in (group, peers):
        table = np.array([c.values() for c in [*candidates, column]])
        if len(candidates) > 1 and np.allclose(table[:-1].mean(axis=0), table[-1], rtol=0.003):
            return True
    return False


def split_off_times(block: Candidate) -> Candidate:
    """For a table whose times stand only in the names of its samples."""
    names = next(column for column in block.columns if column.index == block.time)
    if meaning(names.heading).role == "hours":
        return block
    own = [times.within(cell) or cell for cell in names.cells]
    heading = f"time {names.heading}" if own == names.cells and ":" in names.heading else "time"
    found = replace(names, heading=heading, cells=own, own="", field=Field(in_name=own != names.cells))
    columns = [column for column in block.columns if column is not names]
    if found.cells != names.cells:
        columns.append(replace(names, heading="sample"))
    return replace(block, columns=[found, *columns])
