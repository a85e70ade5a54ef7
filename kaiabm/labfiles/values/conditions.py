"""The amounts of protein, the share of ATP and the temperature."""

import re

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..columns import notes as noted
from ..columns.roles import Plan
from ..layout.shapes import is_numeric
from ..sheet import Column, Sheet, Text, rule_out, settle
from ..wording import numbers
from ..wording.headings import PROTEINS
from ..wording.words import english, says, words
from .hours import formula_error

_MICROMOLAR = {"nm": 1e-3, "um": 1.0, "mm": 1e3}
_MICROMOLAR |= {
    "nanomolar": 1e-3,
    "micromolar": 1.0,
    "millimolar": 1e3,
    "nmol": 1e-3,
    "umol": 1.0,
    "mmol": 1e3,
}
_MONOMERS = {"dimer": 2, "tetramer": 4, "hexamer": 6}
_ABSENT = {"none", "-", "--", "–", "—"}
_MOST_MICROMOLAR = 200  # some fifty times the standard reaction


def read_conditions(sheet: Sheet, plan: Plan, notes: list[Text]) -> pd.DataFrame:
    """NaN for empty cells. Columns that turn out to hold something else are taken off the plan."""
    table = pd.DataFrame(index=range(len(plan.block.parts)))
    for role in ("kaic_micromolar", "temperature"):  # KaiC: WT; temperature: RT
        if role in plan.single and role not in sheet.options.columns:
            column = plan.single[role]
            if not is_numeric(column) or (role == "temperature" and None in map(numbers.parse, column.cells)):
                del plan.single[role]
    for role in PROTEINS:
        if role in plan.single:
            table[role] = _protein(sheet, role, plan.single[role], notes)
    if (share := _atp_fraction(sheet, plan, notes)) is not None:
        table["atp_fraction"] = share
    if column := plan.single.get("temperature"):
        degrees, units = _amounts(sheet, "temperature", column, {"°", "c", "°c", "k", "°f", "f"})
        if says(column.heading, "f") or {"f", "°f"} & set(units):
            degrees = (degrees - 32) / 1.8
        table["temperature"] = np.where(degrees > 200, degrees - 273.15, degrees).round(10)
        sheet.say(f"temperature from {column.heading!r}, in °C")
    for column in plan.unused():
        protein = re.search(r"\bkai ?([ab])\b", " ".join(words(column.heading)))
        role = f"kai{protein[1]}_micromolar" if protein else ""
        if role and role not in (*sheet.options.columns, *plan.single):
            sheet.warn(
                f"{column.heading!r} is not used. If it is a concentration in µM of monomer, "
                f"say so with {settle(role, column.heading)}"
            )
        elif says(column.heading, "adp") and "atp_fraction" not in (*table, *sheet.options.columns):
            sheet.warn(f"{column.heading!r} is not used; give ATP as percent of nucleotide, headed 'ATP (%)'")
    return table


def _amounts(sheet: Sheet, role: str, column: Column, allowed: set[str]) -> tuple[np.ndarray, list[str]]:
    amounts, units = [], []
    for position, cell in enumerate(column.cells):
        if cell.startswith("="):
            raise formula_error(sheet, column, position)
        number = numbers.parse(re.sub(r"(?i)mol/l$", "M", cell))
        if number is None or number[1] not in {"", *allowed} or (number[0] < 0 and role != "temperature"):
            raise KaiError(
                f"{sheet.where(column, position)}, which is no amount; correct it, or leave the column out "
                f"with {rule_out(role)}"
            )
        absent = cell.lower() in _ABSENT and role in ("kaia_micromolar", "kaib_micromolar", "adp")
        amounts.append(0.0 if absent else number[0])
        units.append(number[1])
    return np.array(amounts), units


def _stated_unit(sheet: Sheet, column: Column, notes: list[Text], subject: str) -> str | None:
    if own := next((word for word in words(column.heading) if word in _MICROMOLAR), None):
        return own
    if found := noted.concentration_unit(notes, subject):
        if found[0] not in _MICROMOLAR:
            raise KaiError(f"{sheet.quote(found[1])}; give {column.name!r} in µM, and say so in its heading")
        sheet.say(f"{sheet.quote(found[1])}, which gives the unit of {column.name!r}")
        return found[0]
    return None


def _in_micromolar(
    sheet: Sheet, column: Column, amounts: np.ndarray, units: list[str], stated: str | None
) -> np.ndarray:
    written = set(units) - {""}
    for position, (cell, unit) in enumerate(zip(column.cells, units, strict=True)):
        if not unit and not stated and len(written) > 1 and amounts[position] > 0:
            raise KaiError(f"{sheet.where(column, position)}, among cells in several units; add its unit")
        factor = _MICROMOLAR[unit or stated or min(written, default="um")]
        if factor < 1 and numbers.thousands_mark(cell):  # 1,200 nM
            amounts[position] = numbers.value(numbers.ungrouped(cell))
        amounts[position] = round(amounts[position] * factor, 12) if factor != 1 else amounts[position]
    return amounts


def _protein(sheet: Sheet, role: str, column: Column, notes: list[Text]) -> np.ndarray:
    amounts, units = _amounts(sheet, role, column, set(_MICROMOLAR))
    stated = _stated_unit(sheet, column, notes, f"protein|{role[:4]}|kai(?![abc])")
    amounts = _in_micromolar(sheet, column, amounts, units, stated)
    oligomer = re.search("|".join(_MONOMERS), english(column.heading))
    note = noted.first_saying(notes, r"\b(as|per|[un]m( of)?) (di|tetra|hexa)mer")
    if note and not oligomer and not says(column.heading, "monomer monomers"):
        raise KaiError(
            f"{sheet.quote(note)}; head each protein with what it counts, such as 'KaiA (µM dimer)'"
        )
    if oligomer:
        amounts = amounts * _MONOMERS[oligomer[0]]
    if not stated and not any(units) and np.nanmax(amounts, initial=0) > _MOST_MICROMOLAR:
        raise KaiError(
            f"{sheet.where(column, int(np.nanargmax(amounts)))}, too much for µM; put the unit in the "
            f"heading, such as '{column.heading} (nM)'"
        )
    converted = oligomer or any(_MICROMOLAR[unit] != 1 for unit in [*units, stated] if unit)
    absent = next(
        (cell for cell in column.cells if cell.lower() in _ABSENT and role != "kaic_micromolar"), ""
    )
    how = "converted to" if converted else "taken as"
    sheet.say(
        f"{role} from {column.heading!r}, {how} µM of monomer" + (f", and {absent!r} as 0" if absent else "")
    )
    return amounts


def _nucleotide(sheet: Sheet, role: str, column: Column, notes: list[Text]) -> tuple[np.ndarray, str]:
    """The amounts, and whether they are percent, a fraction, molar, or bare."""
    amounts, units = _amounts(sheet, role, column, {"%", *_MICROMOLAR})
    if "%" in units or "%" in column.heading or says(column.heading, "percent"):
        return amounts, "percent"
    if says(column.heading, "fraction") or words(column.heading).count("atp") > 1:
        return amounts, "percent" if np.nanmax(amounts, initial=0) > 10 else "fraction"
    stated = _stated_unit(sheet, column, notes, "a[td]p|nu[ck]leotid")
    if stated or any(units):
        return _in_micromolar(sheet, column, amounts, units, stated), "molar"
    return amounts, "bare"


def _atp_fraction(sheet: Sheet, plan: Plan, notes: list[Text]) -> np.ndarray | None:
    if sheet.options.columns.get("atp_fraction") == []:
        plan.single.pop("adp", None)
    columns = {role: plan.single.pop(role) for role in ("atp_fraction", "adp") if role in plan.single}
    read = {role: _nucleotide(sheet, role, column, notes) for role, column in columns.items()}
    if not read:
        return None
    role, (amounts, kind) = next(iter(read.items()))
    column = columns[role]
    if len(read) == 2 and kind not in ("percent", "fraction"):
        adp, other = read["adp"]
        if other != kind:
            raise KaiError(f"give {column.name!r} and {columns['adp'].name!r} in the same kind of unit")
        plan.single |= columns
        sheet.say(
            f"atp_fraction from {column.heading!r} and {columns['adp'].heading!r}, as ATP / (ATP + ADP)"
        )
        given = np.isfinite(amounts) | np.isfinite(adp)
        amounts, adp = (pd.Series(values).ffill().to_numpy() for values in (amounts, adp))
        for position in np.flatnonzero(given & ~(amounts + adp > 0)):
            raise KaiError(f"{sheet.where(column, position)}; give both ATP and ADP, with 0 for none")
        return np.where(given, amounts, np.nan) / (amounts + adp)
    largest = np.nanmax(amounts, initial=0)
    percent = kind == "percent" or (kind == "bare" and largest > 10)
    if kind == "molar" or largest > (100 if percent else 1) or (role == "adp" and kind == "bare"):
        if role != "adp" and (kind != "molar" or len(set(amounts[np.isfinite(amounts)])) > 1):
            sheet.warn(f"{column.heading!r} is not used: if it is percent of nucleotide, head it 'ATP (%)'")
        return None
    plan.single["atp_fraction"] = column
    how = "taken as" if role != "adp" else "what is left of ADP's"
    sheet.say(
        f"atp_fraction from {column.heading!r}, {how} {'percent' if percent else 'a fraction'} of nucleotide"
    )
    share = amounts / (100 if percent else 1)
    return 1 - share if role == "adp" else share
