"""The measured columns of one reaction or replicate, as fractions of all KaiC."""

import numpy as np
import pandas as pd

from ...errors import KaiError
from ...support import checks
from ..column import Column, option
from ..layout import FORMS, MEASURED
from ..wording import numbers
from .report import Report

MARGIN = 0.1  # how far background subtraction may carry a band outside 0 to 1, or a row's sum from 1


def is_complete(roles: object) -> bool:
    """Whether these bands hold all the KaiC of a lane."""
    return roles in ({*FORMS}, {"U", "phosphorylated"})


def plain_numbers(column: Column, report: Report) -> np.ndarray:
    column.refuse_formulas()
    cells = column.texts()
    for position, cell in enumerate(cells):
        if (parsed := numbers.parse(cell)) is None or parsed[1] not in ("", "%"):
            raise KaiError(f"{column.where(position)}; give a number, or leave the cell empty")
        if cell and numbers.is_blank(cell):
            report.left_out.append(f"{column.address(position)} {cell!r}")
    if aside := next(filter(numbers.has_aside, cells), None):
        report.left_out.append(f"what follows the numbers under {column.name!r}, as in {aside!r}")
    return np.array(list(map(numbers.value, cells)), dtype=float)


def scaled(column: Column, report: Report) -> np.ndarray:
    """A cell with a % is in percent, whatever the unit of its column."""
    unit = column.field.unit
    percent = [unit == "percent" or ("%" in cell and unit != "intensity") for cell in column.cells]
    return plain_numbers(column, report) / np.where(percent, 100, 1)


def fractions(columns: dict[str, Column], report: Report) -> pd.DataFrame:
    """By role. Intensities are divided by the loading, or else by their sum."""
    values = pd.DataFrame({role: scaled(column, report) for role, column in columns.items()})
    first, units = next(iter(columns.values())), {column.field.unit for column in columns.values()}
    how = " and ".join(sorted(units))
    if "intensity" in units or "loading" in values:
        if units != {"intensity"} or not ("loading" in values or is_complete(set(values))):
            raise KaiError(
                f"intensities such as {first.name!r} need all bands as intensities, or their total; name it "
                'with columns={"loading": "its heading"} (or --column), or as role = "loading" in a layout'
            )
        total = values.pop("loading") if "loading" in values else values.sum(axis=1, skipna=False)
        for position in np.flatnonzero(~(total > 0) & values.notna().any(axis=1)).tolist():
            report.warn(f"{first.where(position)}, but its lane has no total, and is left out")
        values = values.div(total.where(total > 0), axis=0)
        how = "intensities, each divided by its lane's total"
    report.say(f"{', '.join(f'{role} from {column.name!r}' for role, column in columns.items())}, as {how}")
    return values


def check_shares(columns: dict[str, Column], shares: pd.DataFrame, report: Report) -> None:
    first = next(iter(columns.values()))
    top = 100 if first.field.unit == "percent" else 1
    forms = shares.filter(FORMS if len(shares.filter(FORMS).columns) > 1 else ["U", "phosphorylated"])
    whole = forms.notna().all(axis=1) & is_complete(set(forms))
    excess = forms.sum(axis=1) - 1
    if whole.any() and abs(excess[whole].median()) > MARGIN:
        raise KaiError(
            f"{', '.join(forms)} add up to about {top * (1 + excess[whole].median()):.4g}, not {top}, from "
            f"cell {first.address(0)} on; give them all in percent or all as fractions, or have each row "
            f"divided by its sum with {option('units', 'intensity')}"
        )
    for role in shares:
        for position in np.flatnonzero(np.abs(shares[role] - 0.5) > 0.5 + MARGIN).tolist():
            limit = "its total" if first.field.unit == "intensity" else top
            raise KaiError(
                f"{columns[role].where(position)}, far outside 0 to {limit}; correct or empty the cell"
            )
    for form in shares.filter(["T", "D", "S"]) if "phosphorylated" in shares else ():
        if (shares[form] - shares["phosphorylated"]).median() > MARGIN:
            raise KaiError(
                f"{columns[form].name!r} is larger than {columns['phosphorylated'].name!r}, of which it is a "
                f'part; if it is the total of the lane, say columns={{"loading": "{columns[form].name}"}} '
                "(or --column)"
            )
    if len(forms.columns) < 2:
        return
    # Noise in every row is warned of. A row that stands out from it is a typing error.
    off = excess.abs().where(whole, excess.clip(lower=0))
    for position in np.flatnonzero(off > min(3 * MARGIN, max(MARGIN, 8 * off.median()))).tolist():
        raise KaiError(
            f"{first.where(position)}, and the shares beside it do not add up to 100 %; correct them, or "
            f"leave them out with {first.skipping(position)}"
        )
    if odd := [first.rows[position] + 1 for position in np.flatnonzero(off > MARGIN)]:
        line = "column" if first.across else "row"
        report.warn(f"the phosphoforms do not add up to 100 % in {line} {checks.shown(odd)[1:-1]}")


def completed(given: pd.DataFrame, report: Report) -> pd.DataFrame:
    """With the columns that follow from those given, in the order of a time series."""
    table = given.copy()
    if "U" not in table and "phosphorylated" in table:
        table["U"] = 1 - table["phosphorylated"]
    if len(lacking := [form for form in FORMS if form not in table]) == 1:
        table[lacking[0]] = 1 - table.filter(FORMS).sum(axis=1, skipna=False)
        report.say(f"{lacking[0]} is what the other three leave")
    if len(lacking) <= 1:
        table["U"] = table["U"].fillna(1 - table["T"] - table["D"] - table["S"])
        table["serine"], table["threonine"] = table["S"] + table["D"], table["T"] + table["D"]
    if "phosphorylated" not in table:
        table["phosphorylated"] = 1 - table["U"] if "U" in table else np.nan
    return table.filter(MEASURED)
