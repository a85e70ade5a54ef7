"""A known table of three series, ways to save cells, and the check that a reading gave it back."""

import csv
import datetime
import io
import re
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl

HOURS = [0, 4, 8, 12, 16, 20]
_FIRST = {"T": [17.4, 26.2, 31.9, 27.6, 16.8, 11.3], "D": [10.7, 14.8, 27.1, 37.2, 33.7, 19.9]}
_FIRST["S"] = [12.6, 7.2, 5.3, 11.8, 21.4, 19.6]
_OFFSETS = [(0, 0, 0), (1.3, -0.6, 0.9), (-0.8, 1.1, -1.7)]
COLUMNS = {"P": "phosphorylated", "A": "serine", "B": "threonine", **{form: form for form in "UTDS"}}


def percent(name, row, series=0, apart=False):
    """Replicates lie close together; series that are `apart` are different reactions."""
    row = (row + 2 * series * apart) % 6
    t, d, s = (_FIRST[form][row] + offset for form, offset in zip("TDS", _OFFSETS[series], strict=True))
    values = {"T": t, "D": d, "S": s, "P": t + d + s, "U": 100 - t - d - s, "A": s + d, "B": t + d}
    return round(values[name], 1)


def mismatch(table, hours, names, series=1, apart=False, any_origin=False, missing=()):
    """What is wrong with the table, or nothing."""
    groups = [rows for _, rows in table.groupby("reaction", sort=False)] if "reaction" in table else [table]
    if len(groups) != (series if apart else 1):
        return f"{len(groups)} reactions"
    for number, rows in enumerate(groups):
        columns = ["hours", *(COLUMNS[name] for name in names)]
        got = rows.reindex(columns=columns).to_numpy() * [1, *[100] * len(names)]
        right = np.array(
            [
                [hour, *(percent(name, row, one, apart) for name in names)]
                for row, hour in enumerate(hours)
                for one in ([number] if apart else range(series))
                if row not in missing
            ]
        )
        got, right = (np.array(sorted(values.round(5).tolist())) for values in (got, right))
        if any_origin:
            got[:, 0] += right[0, 0] - got[0, 0]
        if got.shape != right.shape or not np.allclose(got, right, atol=[1e-3, *[0.03] * len(names)]):
            return f"{columns}: {got.tolist()}"
    return None


def typed(cell):
    """The value and format that a spreadsheet gives a cell as it is typed."""
    if re.fullmatch(r"-?\d+(\.\d+)?%?", cell) and not re.match(r"0\d", cell):
        return (float(cell[:-1]) / 100, "0.0%") if cell[-1] == "%" else (float(cell), "General")
    if clock := re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", cell):
        span = datetime.timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3] or 0))
        return span, "[h]:mm:ss" if clock[3] else "h:mm"
    if re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", cell):
        return datetime.datetime.fromisoformat(cell), "yyyy-mm-dd h:mm"
    return cell or None, "General"


def save(rows, path, separator=","):
    """In a workbook, the cell < is merged with the one to its left, and ^ with the one above."""
    if path.suffix == ".xlsx":
        _save_xlsx(rows, path)
    elif path.suffix == ".ods":
        _save_ods(rows, path)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows([["" if c in "<^" else c for c in r] for r in rows])
        path.write_text(text.getvalue(), encoding="utf-8", newline="")
    return path


def _extent(rows, row, column):
    down = across = 1
    while row + down < len(rows) and rows[row + down][column : column + 1] == ["^"]:
        down += 1
    while rows[row][column + across : column + across + 1] == ["<"]:
        across += 1
    return down, across


def _save_xlsx(rows, path):
    book = openpyxl.Workbook()
    for row, cells in enumerate(rows):
        for column, text in enumerate(cells):
            if text not in "<^":
                cell = book.active.cell(row + 1, column + 1)
                cell.value, cell.number_format = typed(text)
                down, across = _extent(rows, row, column)
                if down + across > 2:
                    book.active.merge_cells(None, row + 1, column + 1, row + down, column + across)
    book.save(path)


def _save_ods(rows, path):
    body = ""
    for row, cells in enumerate(rows):
        body += "<table:table-row>"
        for column, text in enumerate(cells):
            if text in "<^":
                body += "<table:covered-table-cell/>" if text else "<table:table-cell/>"
                continue
            value, form = typed(text)
            if isinstance(value, float):
                kind = f'"{"percentage" if "%" in form else "float"}" office:value="{value}"'
            elif isinstance(value, datetime.timedelta):
                kind = '"time" office:time-value="PT{}H{}M{}S"'.format(*text.split(":"), 0)
            elif isinstance(value, datetime.datetime):
                kind = f'"date" office:date-value="{value.isoformat()}"'
            else:
                kind = '"string"'
            spans = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
            body += f"<table:table-cell office:value-type={kind} {spans.format(*_extent(rows, row, column))}>"
            body += f"<text:p>{escape(text)}</text:p></table:table-cell>"
        body += "</table:table-row>"
    write_ods(body, path)


def write_ods(body, path):
    spaces = " ".join(
        f'xmlns:{part}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for part in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path
