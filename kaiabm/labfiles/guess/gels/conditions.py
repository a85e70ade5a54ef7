"""Which columns give the amounts of protein, the share of ATP and the temperature, and in which units."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import Column, filled_down
from ...layout import MONOMERS_PER, PROTEINS
from ...reader.conditions import MOLAR, amounts, micromolar, read_conditions
from ...reader.report import Report
from ...wording import numbers
from ...wording.headings import meaning
from ...wording.words import english, says, words
from ..sheet import Sheet, settle
from .candidate import Candidate
from .shapes import is_numeric

_OTHER_AMOUNTS = (
    r"(\bin |[(\[])(ul|[un]g|[pn]mol)\b"
    r"|(kai[abc]|concentration|amounts?)\W+(\w+ ){0,2}(relative|fold|multiples?|equivalents)\b"
)
_MOST_MICROMOLAR = 200  # some fifty times the standard reaction


def guess_conditions(sheet: Sheet, block: Candidate) -> pd.DataFrame:
    """Returns their values. Columns that turn out to hold something else are taken out of `block.single`."""
    for role in ("kaic_micromolar", "temperature"):  # KaiC: WT; temperature: RT
        if role in block.single and role not in sheet.options.columns:
            column = block.single[role]
            if not is_numeric(column) or (role == "temperature" and None in map(numbers.parse, column.cells)):
                del block.single[role]
    for role in (*PROTEINS, "atp_fraction", "adp"):
        if role in block.single:
            _take_unit_column(block, block.single[role])
    for role in PROTEINS:
        if role in block.single:
            _protein(sheet, role, block.single[role])
    _nucleotides(sheet, block)
    if degrees := block.single.get("temperature"):
        degrees.state(role="temperature", unit="F" if says(degrees.heading, "f") else "C")
    table = read_conditions(list(block.single.values()), len(block.sections), Report())
    for column in block.unused():
        protein = re.search(r"\bkai ?([ab]\b|c(?= [mu]g ml))", " ".join(words(column.heading)))
        role = f"kai{protein[1]}_micromolar" if protein else ""
        nucleotide = says(column.heading, "adp" if meaning(column.heading).role else "adp atp")
        if role and role not in (*sheet.options.columns, *block.single):
            sheet.warn(
                f"{column.heading!r} is not used. If it is a concentration, convert it to µM of monomer "
                f"where needed, and say so with {settle(role, column.heading)}"
            )
        elif nucleotide and "atp_fraction" not in sheet.options.columns:
            if "atp_fraction" in table:
                _check_other_nucleotide(block, column)
                continue
            sheet.warn(f"{column.heading!r} is not used; give ATP as percent of nucleotide, headed 'ATP (%)'")
    return table


def _take_unit_column(block: Candidate, column: Column) -> None:
    """A column of nothing but units, to the right of a condition or of the conditions, joins its cells."""
    for other in block.columns[block.columns.index(column) + 1 :]:
        units = [english(cell).replace("mol/l", "m") for cell in filled_down(other.cells)]
        if set(units) <= {*MOLAR, "%"} and (other.index == column.index + 1 or "%" not in units):
            if not any(word in MOLAR for word in words(column.heading)):
                column.units = other
                block.single[f"unit of #{column.index}"] = other
            return
        if other not in block.single.values():
            return


def _check_other_nucleotide(block: Candidate, column: Column) -> None:
    """ATP by itself was taken for its share, which another column may belie."""
    atp = block.single["atp_fraction"]
    if says(column.heading, "adp") and "adp" not in block.single and not _says_share(atp.heading):
        raise KaiError(
            f"{column.name!r} may be the ADP beside {atp.name!r}; say so with {settle('adp', column.name)}, "
            f"or take ATP alone as its share with {settle('atp_fraction', atp.name)}"
        )


def _says_share(heading: str) -> bool:
    return "%" in heading or says(heading, "percent fraction") or words(heading).count("atp") > 1


def _stated_unit(sheet: Sheet, column: Column, subject: str) -> str | None:
    text = re.sub(r"\b([num]) m\b", r"\1m", english(column.heading))
    said = [word for word in words(text) if word != "m" or re.search(r"[(\[/ _]m\W*$", text)]
    if own := next((word for word in said if word in MOLAR), None):
        return own
    for note in sheet.notes:
        if unit := _unit_in_note(note.text, subject):
            if unit not in MOLAR:
                raise KaiError(f"{sheet.quote(note)}; give {column.name!r} in µM, and say so in its heading")
            sheet.rely_on(note, f"which gives the unit of {column.name!r}")
            return unit
    return None


def _unit_in_note(note: str, subject: str) -> str:
    """From a note such as "proteins in nM". `subject` is a pattern for what the note must speak of."""
    text = re.sub(r"\b([num])mol ?/ ?l\b", r"\1m", english(note))
    unit = re.search(r"(?<![\d.,])(?<![\d.,] )\b([num]m|(?:nano|micro|milli)molar|[mu]g/ml)\b(?!:)", text)
    if not unit:
        return ""
    clause = re.split("[;.]", text[: unit.start()])[-1] + re.split("[;.,]", text[unit.end() :])[0]
    general = not re.search(r"kai|protein|a[td]p|nu[ck]leotid", clause)
    return unit[1] if general or re.search(subject, clause) else _unit_in_note(text[unit.end() :], subject)


def _molar_unit(sheet: Sheet, column: Column, subject: str) -> str:
    """States the unit that the heading, a note or the cells give, and returns it; or else nothing."""
    values, units = amounts(column, MOLAR)
    stated, written = _stated_unit(sheet, column, subject), set(units) - {""}
    unit = MOLAR.get(stated or min(written, default=""), "")
    for position, (cell, own) in enumerate(zip(column.cells, units, strict=True)):
        if not own and not stated and len(written) > 1 and values[position] > 0:
            raise KaiError(f"{column.where(position)}, among cells in several units; add its unit")
        if MOLAR.get(own, unit) in ("nM", "pM") and (mark := numbers.thousands_mark(cell)):  # 1,200 nM
            column.state(thousands=mark)
    column.state(unit=unit or "µM")
    return unit


def _protein(sheet: Sheet, role: str, column: Column) -> None:
    column.state(role=role)
    unit = _molar_unit(sheet, column, f"protein|{role[:4]}|kai(?![abc])")
    if not unit and (other := sheet.note(_OTHER_AMOUNTS)):
        raise KaiError(f"{sheet.quote(other)}; give {column.name!r} in µM, and say so in its heading")
    note = sheet.note(r"\b(as|per|[un]m( of)?) (di|tetra|hexa)mer")
    if oligomer := re.search("|".join(MONOMERS_PER), english(column.heading)):
        column.state(unit=f"{column.field.unit} {oligomer[0]}")
    elif note and not says(column.heading, "monomer monomers"):
        raise KaiError(
            f"{sheet.quote(note)}; head each protein with what it counts, such as 'KaiA (µM dimer)'"
        )
    values = np.nan_to_num(micromolar(column))
    too_much = values.max() > _MOST_MICROMOLAR * (50 if unit else 1)
    if too_much or (not unit and 0 < values.max() < 1e-3):
        raise KaiError(
            f"{column.where(int(values.argmax()))}, too {'much protein' if too_much else 'little for µM'}; "
            f"put its unit in the heading, such as '{column.heading} ({'nM' if too_much else 'M'})'"
        )


def _nucleotide(sheet: Sheet, role: str, column: Column) -> str:
    """Whether the amounts are percent, a fraction, molar, or bare."""
    column.state(role=role)
    values, units = amounts(column, {"%", *MOLAR})
    if "%" in units or "%" in column.heading or says(column.heading, "percent"):
        return "percent"
    if says(column.heading, "fraction") or words(column.heading).count("atp") > 1:
        return "percent" if np.nanmax(values, initial=0) > 10 else "fraction"
    return "molar" if _molar_unit(sheet, column, "a[td]p|nu[ck]leotid") else "bare"


def _nucleotides(sheet: Sheet, block: Candidate) -> None:
    """Leaves in `block.single` only those of ATP and ADP that give the share of ATP."""
    if sheet.options.columns.get("atp_fraction") == []:
        block.single.pop("adp", None)
    atp = block.single.get("atp_fraction")
    if atp and says(atp.heading, "adp") and (":" in "".join(atp.cells) or not _says_share(atp.heading)):
        atp.state(role="atp_fraction", unit="ratio")
        return
    columns: dict[str, Column] = {
        r: block.single.pop(r) for r in ("atp_fraction", "adp") if r in block.single
    }
    kinds = [_nucleotide(sheet, role, column) for role, column in columns.items()]
    if not columns:
        return
    (role, column), kind = next(iter(columns.items())), kinds[0]
    if len(columns) == 2 and kind not in ("percent", "fraction"):
        if kinds[1] != kind:
            raise KaiError(f"give {column.name!r} and {columns['adp'].name!r} in the same kind of unit")
        block.single |= columns
        return
    for other in columns.values():
        other.state(role="ignore")
    values = numbers.among(column.cells)
    percent = kind == "percent" or (kind == "bare" and max(values, default=0) > 10)
    if kind == "molar" or max(values, default=0) > (100 if percent else 1) or (role, kind) == ("adp", "bare"):
        if role != "adp" and (kind != "molar" or len(set(values)) > 1):
            sheet.warn(f"{column.heading!r} is not used: if it is percent of nucleotide, head it 'ATP (%)'")
        return
    block.single["atp_fraction"] = column
    column.state(role=role, unit="percent" if percent else "fraction")
