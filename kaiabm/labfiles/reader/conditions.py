"""The amounts of protein, the share of ATP and the temperature."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..column import Column
from ..layout import MICROMOLAR_PER, MONOMERS_PER, PROTEINS
from ..wording import numbers
from .report import Report

# Units as cells and headings spell them, and as a layout does.
MOLAR = {"pm": "pM", "nm": "nM", "um": "µM", "mm": "mM", "m": "M", "nmol": "nM", "umol": "µM", "mmol": "mM"}
MOLAR |= {"nanomolar": "nM", "micromolar": "µM", "millimolar": "mM"}
_ABSENT = {"none", "-", "--", "–", "—"}


def read_conditions(columns: list[Column], length: int, report: Report) -> pd.DataFrame:
    """NaN for empty cells."""
    by_role = {column.role: column for column in columns}
    table = pd.DataFrame(index=range(length))
    for role in (role for role in PROTEINS if role in by_role):
        column = by_role[role]
        table[role] = micromolar(column)
        absent = [cell for cell in column.cells if cell.lower() in _ABSENT and role != "kaic_micromolar"]
        how = "taken as" if column.field.unit == "µM" else f"converted from {column.field.unit} to"
        report.say(
            f"{role} from {column.name!r}, {how} µM of monomer{f', and {absent[0]!r} as 0' if absent else ''}"
        )
    if {"atp_fraction", "adp"} & set(by_role):
        table["atp_fraction"] = _atp_fraction(by_role.get("atp_fraction"), by_role.get("adp"), report)
    if temperature := by_role.get("temperature"):
        degrees, units = amounts(temperature, {"°", "c", "°c", "k", "°f", "f"})
        if temperature.field.unit == "F" or {"f", "°f"} & set(units):
            degrees = (degrees - 32) / 1.8
        table["temperature"] = np.where(degrees > 200, degrees - 273.15, degrees).round(10)
        report.say(f"temperature from {temperature.name!r}, in °C")
    return table


def amounts(column: Column, allowed: Collection[str]) -> tuple[np.ndarray, list[str]]:
    """The numbers, and the unit that each cell names."""
    column.refuse_formulas()
    values, units = [], []
    for position, cell in enumerate(column.texts()):
        number = numbers.parse(cell)
        if not number or number[1] not in {"", *allowed} or (number[0] < 0 and column.role != "temperature"):
            raise KaiError(
                f"{column.where(position)}, which is no amount; correct it, or leave the column out with "
                f'columns={{"{column.role}": None}} (or --column {column.role}=)'
            )
        absent = cell.lower() in _ABSENT and column.role in ("kaia_micromolar", "kaib_micromolar", "adp")
        values.append(0.0 if absent else number[0])
        units.append(number[1])
    return np.array(values, dtype=float), units


def micromolar(column: Column) -> np.ndarray:
    """Of monomer. A cell that names its unit keeps it."""
    values, units = amounts(column, MOLAR)
    unit, _, oligomer = column.field.unit.partition(" ")
    factors = np.array([MICROMOLAR_PER[MOLAR.get(own, unit)] for own in units])
    return np.where(factors == 1, values, (values * factors).round(12)) * MONOMERS_PER.get(oligomer, 1)


def _atp_fraction(atp: Column | None, adp: Column | None, report: Report) -> np.ndarray:
    column = atp or adp
    assert column
    unit = column.field.unit
    if unit in ("percent", "fraction"):
        values, units = amounts(column, {"%"})
        share = values / np.where([unit == "percent" or bool(own) for own in units], 100, 1)
        for position in np.flatnonzero(share > 1).tolist():
            raise KaiError(f"{column.where(position)}, which is more than all nucleotide; correct it")
        how = "taken as" if atp else "what is left of ADP's"
        report.say(f"atp_fraction from {column.name!r}, {how} {unit} of nucleotide")
        return share if atp else 1 - share
    if unit == "ratio":  # ATP : ADP, as one number or as two
        parts = [cell.partition(":") for cell in column.cells]
        first, _ = amounts(replace(column, cells=[part[0] for part in parts]), ())
        second, _ = amounts(replace(column, cells=[part[2] or "1" for part in parts]), ())
        given, source = np.isfinite(first), f"the ratio in {column.name!r}"
    elif atp and adp and adp.field.unit in MICROMOLAR_PER:
        first, second = micromolar(atp), micromolar(adp)
        given, source = np.isfinite(first) | np.isfinite(second), f"{atp.name!r} and {adp.name!r}"
        first, second = (pd.Series(values).ffill().to_numpy() for values in (first, second))
    else:
        raise KaiError(f"{column.name!r} is a concentration, so the layout needs both ATP and ADP as such")
    for position in np.flatnonzero(given & ~(first + second > 0)).tolist():
        raise KaiError(f"{column.where(position)}; give both ATP and ADP, with 0 for none")
    report.say(f"atp_fraction from {source}, as ATP / (ATP + ADP)")
    return np.where(given, first, np.nan) / (first + second)


def temperature_in(name: str) -> float | None:
    """From a name such as "WT 25 °C", but not from a well such as 4C."""
    found = re.findall(r"(?i)(?<![\w.])(\d\d?(?:[.,]\d)?) ?(?:° ?c?|deg(?:rees)? ?c?|c)\b(?!\w)", name)
    is_temperature = len(found) == 1 and re.search(r"°|deg|\d\d ?C\b", name)
    return float(found[0].replace(",", ".")) if is_temperature else None
