"""The amounts of protein, the share of ATP and the temperature."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..columns import notes as noted
from ..columns.roles import Plan
from ..layout.shapes import filled_down, is_numeric
from ..sheet import Column, Sheet, Text, rule_out, settle
from ..wording import numbers
from ..wording.headings import PROTEINS, meaning
from ..wording.words import english, says, words
from .hours import formula_error

_MICROMOLAR = {"pm": 1e-6, "nm": 1e-3, "um": 1.0, "mm": 1e3}
_MICROMOLAR |= {
    "m": 1e6,
    "nanomolar": 1e-3,
    "micromolar": 1.0,
    "millimolar": 1e3,
    "nmol": 1e-3,
    "umol": 1.0,
    "mmol": 1e3,
}
_MONOMERS = {"dimer": 2, "tetramer": 4, "hexamer": 6}
_OTHER_AMOUNTS = (
    r"(\bin |[(\[])(ul|[un]g|[pn]mol)\b"
    r"|(kai[abc]|concentration|amounts?)\W+(\w+ ){0,2}(relative|fold|multiples?|equivalents)\b"
)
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
    for role in (*PROTEINS, "atp_fraction", "adp"):
        if role in plan.single:
            _take_unit_column(sheet, plan, plan.single[role])
    for role in PROTEINS:
        if role in plan.single:
            table[role] = _protein(sheet, role, plan.single[role], notes)
    if (share := _atp_fraction(sheet, plan, notes)) is not None:
        table["atp_fraction"] = share
    if "temperature" in plan.single:
        column = plan.single["temperature"]
        degrees, units = _amounts(sheet, "temperature", column, {"°", "c", "°c", "k", "°f", "f"})
        if says(column.heading, "f") or {"f", "°f"} & set(units):
            degrees = (degrees - 32) / 1.8
        table["temperature"] = np.where(degrees > 200, degrees - 273.15, degrees).round(10)
        sheet.say(f"temperature from {column.heading!r}, in °C")
    for column in plan.unused():
        protein = re.search(r"\bkai ?([ab]\b|c(?= [mu]g ml))", " ".join(words(column.heading)))
        role = f"kai{protein[1]}_micromolar" if protein else ""
        nucleotide = says(column.heading, "adp") or (
            says(column.heading, "atp") and not meaning(column.heading).role
        )
        if role and role not in (*sheet.options.columns, *plan.single):
            sheet.warn(
                f"{column.heading!r} is not used. If it is a concentration, convert it to µM of monomer "
                f"where needed, and say so with {settle(role, column.heading)}"
            )
        elif nucleotide and "atp_fraction" not in sheet.options.columns:
            if "atp_fraction" in table:
                _check_other_nucleotide(plan, column)
                continue
            sheet.warn(f"{column.heading!r} is not used; give ATP as percent of nucleotide, headed 'ATP (%)'")
    return table


def _take_unit_column(sheet: Sheet, plan: Plan, column: Column) -> None:
    """A column of nothing but units, to the right of a condition or of the conditions, joins its cells."""
    for other in plan.block.columns[plan.block.columns.index(column) + 1 :]:
        units = [english(cell).replace("mol/l", "m") for cell in filled_down(other.cells)]
        if set(units) <= {*_MICROMOLAR, "%"} and (other.index == column.index + 1 or "%" not in units):
            if not any(word in _MICROMOLAR for word in words(column.heading)):
                pairs = zip(column.cells, units, strict=True)
                column.cells = [f"{c} {u}" if re.fullmatch(r"[\d.,]+", c) else c for c, u in pairs]
                plan.single[f"unit of #{column.index}"] = other
            return
        if other not in plan.single.values():
            return


def _check_other_nucleotide(plan: Plan, column: Column) -> None:
    """ATP by itself was taken for its share, which another column may belie."""
    atp = plan.single["atp_fraction"]
    if says(column.heading, "adp") and "adp" not in plan.single and not _says_share(atp.heading):
        raise KaiError(
            f"{column.name!r} may be the ADP beside {atp.name!r}; say so with {settle('adp', column.name)}, "
            f"or take ATP alone as its share with {settle('atp_fraction', atp.name)}"
        )


def _says_share(heading: str) -> bool:
    return "%" in heading or says(heading, "percent fraction") or words(heading).count("atp") > 1


def _ratio(sheet: Sheet, column: Column) -> np.ndarray:
    """From ATP : ADP, as one number or as two."""
    parts = [cell.partition(":")[::2] for cell in column.cells]
    atp, _ = _amounts(sheet, "atp_fraction", replace(column, cells=[first for first, _ in parts]), set())
    adp, _ = _amounts(sheet, "atp_fraction", replace(column, cells=[last or "1" for _, last in parts]), set())
    for position in np.flatnonzero(atp + adp == 0).tolist():
        raise KaiError(
            f"{sheet.where(column, position)}; give ATP as percent of nucleotide, headed 'ATP (%)'"
        )
    sheet.say(f"atp_fraction from the ratio in {column.heading!r}, as ATP / (ATP + ADP)")
    return atp / (atp + adp)


def _amounts(sheet: Sheet, role: str, column: Column, allowed: set[str]) -> tuple[np.ndarray, list[str]]:
    amounts, units = [], []
    for position, cell in enumerate(column.cells):
        if cell.startswith("="):
            raise formula_error(sheet, column, position)
        number = numbers.parse(cell)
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
    text = re.sub(r"\b([num]) m\b", r"\1m", english(column.heading))
    said = [word for word in words(text) if word != "m" or re.search(r"[(\[/ _]m\W*$", text)]
    if own := next((word for word in said if word in _MICROMOLAR), None):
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
    if not stated and not any(units) and (other := noted.first_saying(notes, _OTHER_AMOUNTS)):
        raise KaiError(f"{sheet.quote(other)}; give {column.name!r} in µM, and say so in its heading")
    amounts = _in_micromolar(sheet, column, amounts, units, stated)
    oligomer = re.search("|".join(_MONOMERS), english(column.heading))
    note = noted.first_saying(notes, r"\b(as|per|[un]m( of)?) (di|tetra|hexa)mer")
    if note and not oligomer and not says(column.heading, "monomer monomers"):
        raise KaiError(
            f"{sheet.quote(note)}; head each protein with what it counts, such as 'KaiA (µM dimer)'"
        )
    if oligomer:
        amounts = amounts * _MONOMERS[oligomer[0]]
    if np.nanmax(amounts, initial=0) > _MOST_MICROMOLAR * (50 if stated or any(units) else 1):
        raise KaiError(
            f"{sheet.where(column, int(np.nanargmax(amounts)))}, too much protein; put the right unit in the "
            f"heading, such as '{column.heading} (nM)'"
        )
    if not stated and not any(units) and 0 < np.nanmax(amounts, initial=0) < 1e-3:
        raise KaiError(
            f"{sheet.where(column, int(np.nanargmax(amounts)))}, too little for µM; put the unit in the "
            f"heading, such as '{column.heading} (M)'"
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
    ratio = plan.single.get("atp_fraction")
    if (
        ratio
        and says(ratio.heading, "adp")
        and (":" in "".join(ratio.cells) or not _says_share(ratio.heading))
    ):
        return _ratio(sheet, ratio)
    columns: dict[str, Column] = {
        role: plan.single.pop(role) for role in ("atp_fraction", "adp") if role in plan.single
    }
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
        for position in np.flatnonzero(given & ~(amounts + adp > 0)).tolist():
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
