"""The known table, written in any combination of habits. `pick` chooses one of the things in a list."""

import datetime
import itertools
import re
import warnings

from known_table import mismatch, percent, save

from kaiabm import KaiError, read_measurements

_SCHEDULES = [[0, 4, 8, 12, 16, 20], [0, 0.25, 0.5, 1, 2, 4], [0, 8, 16, 24, 32, 40], [2, 5, 8, 11, 14, 26]]
_HEADINGS = {
    "UTDS": ["U|T|D|S", "NP|pT|pSpT|pS", "U-KaiC|T-KaiC|ST-KaiC|S-KaiC", "S/T|S/pT|pS/pT|pS/T"],
    "TDS": ["T|D|S", "pThr only|Doubly phosphorylated|pSer only"],
    "PU": ["P|NP", "P-KaiC|NP-KaiC", "phosphoryliert|nicht phosphoryliert", "Upper band|Lower band"],
    "P": ["Phosphorylated", "P-KaiC", "KaiC phosphorylation", "fosforilado", "リン酸化KaiC"],
    "U": ["Unphosphorylated", "non-phosphorylated KaiC", "KaiC non phosphorylée"],
    "AB": ["pS431 occupancy|pT432 occupancy", "anti-pSer431|anti-pThr432"],
}
_NAMES = [["WT", "A422V", "R393C"], ["25 °C", "30 °C", "35 °C"], ["low salt", "high salt", "no salt"]]
_REPLICATES = [["Rep 1", "Rep 2", "Rep 3"], ["replicate A", "replicate B", "replicate C"]]
_LOADS = [210, 180, 260, 150, 240, 200]


def _clock(hours):
    return f"{int(hours)}:{round(60 * hours) % 60:02}"


def _times(pick, hours):
    """The columns that give the time, as (heading, cells); their unit; and whether hour 0 is open."""
    word = pick(["Time", "time", "Zeit", "Temps", "Incubation time", "t"])
    moments = [datetime.datetime(2025, 2, 28, 14) + datetime.timedelta(hours=hour) for hour in hours]
    way = pick(["h", "h", "min", "min", "s", "cells", "prefix", "colon", "clock", "stamp", "day", "cycle"])
    if way in ("h", "min", "s"):
        per, names = {"h": (1, ["h", "hr", "hours"]), "min": (60, ["min", "Minuten"]), "s": (3600, ["sec"])}[
            way
        ]
        return [(word, [f"{per * hour:g}" for hour in hours])], pick(names), False
    if way == "cells":
        cells = [f"{int(hour)} h {hour % 1 * 60:g} min".removesuffix(" 0 min") for hour in hours]
        return [(word, cells)], "", False
    if way == "prefix":
        form = pick(["t={:g}h", "LL{:g}", "{:g} hrs"])
        return [(word, [form.format(hour) for hour in hours])], "", False
    if way == "colon":
        return [(word, list(map(_clock, hours)))], "h:mm", hours[0] > 0
    if way == "cycle":
        form = pick(["{:g}", "CT{:g}"])
        return [("CT", [form.format((hour + 12) % 24) for hour in hours])], "", True
    if way == "day":
        days = [str((moment.date() - moments[0].date()).days + 1) for moment in moments]
        return [("Day", days), (word, [f"{moment:%H:%M}" for moment in moments])], "", True
    forms = (
        ["%H:%M", "%I:%M %p"] if way == "clock" else ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p"]
    )
    form = pick(forms)
    return [(pick([word, "Time of day"]), [moment.strftime(form) for moment in moments])], "", True


def _cell(value, row, unit, spread):
    if unit == "intensity":
        return f"{value * _LOADS[row]:.0f}"
    if unit == "fraction":
        return f"{value / 100:.3f}" + " ± 0.012" * spread
    return f"{value:g}" + ("%" if unit == "signed" else " ± 1.2" * spread)


def _table(columns):
    return [list(row) for row in zip(*([heading, *cells] for heading, cells in columns), strict=True)]


def _arranged(pick, times, measures, labels, apart):
    """The rows, with the header first. `measures` has each series' columns."""
    if not labels:
        way = pick(["plain", "plain", "pieces", "long", "pairs"])
        if way == "pairs":
            pairs = [(column, (pick(["SD", f"{column[0]} SEM"]), ["0.7"] * 6)) for column in measures[0]]
            return _table([*times, *itertools.chain(*pairs)])
        rows = _table([*times, *measures[0]])
        if way == "pieces":
            return [
                *rows[:4],
                *pick([[], [[]]]),
                *(_table([*times, *measures[0][::-1]])[i] for i in (0, 4, 5, 6)),
            ]
        if way == "long" and len(measures[0]) > 1:
            width = len(times)
            body = [[*r[:width], rows[0][i], r[i]] for r in rows[1:] for i in range(width, len(r))]
            return [[*rows[0][:width], pick(["Form", "variable"]), "Value"], *body]
        return rows
    tables = [_table([*times, *columns]) for columns in measures]
    named = list(zip(labels, tables, strict=True))
    way = pick(["column", "in turn", "titles", "headers", "beside", "above"])
    if way == "titles":
        return [tables[0][0], *(row for label, table in named for row in [[label], *table[1:]])]
    if way == "headers":
        return [row for label, table in named for row in [[label], *table, []]]
    if way == "beside":
        pairs = zip(labels, measures, strict=True)
        return _table(
            [*times, *((f"{label} {h}", cells) for label, columns in pairs for h, cells in columns)]
        )
    if way == "above":
        upper = [cell for label in labels for cell in [label, *["<"] * (len(measures[0]) - 1)]]
        return [[""] * len(times) + upper, *_table([*times, *itertools.chain(*measures)])]
    header = [pick(["Sample", "Protein", "Ansatz"]) if apart else "Replicate", *tables[0][0]]
    if way == "column":
        once = pick([False, True])
        return [
            header,
            *(["^" if once and i > 1 else label, *t[i]] for label, t in named for i in range(1, 7)),
        ]
    rows, merged = [header], pick([False, True])
    for row, (number, (label, table)) in itertools.product(range(1, 7), enumerate(named)):
        rows.append([label, *(["^"] * len(times) if merged and number else table[row][: len(times)])])
        rows[-1] += table[row][len(times) :]
    return rows


def write(pick, folder):
    """The file, and the arguments of `mismatch` that it must meet."""
    hours, names = pick(_SCHEDULES), pick(list(_HEADINGS))
    series, apart = pick([(1, False), (1, False), (2, False), (3, False), (2, True), (3, True)])
    unit = pick(["percent", "signed", "fraction", *["intensity"] * (names in ("UTDS", "PU"))])
    times, time_unit, any_origin = _times(pick, hours)
    place = pick(["heading", "heading", "row", "title", "footnote"]) if time_unit else ""
    if place == "heading":
        times = [(pick(["{} ({})", "{} [{}]", "{} in {}"]).format(times[0][0], time_unit), times[0][1])]
    mark = pick(["{}", "{} (%)", "% {}"]) if unit == "percent" else "{}"
    headings = list(zip(names, pick(_HEADINGS[names]).split("|"), strict=True))[:: pick([1, -1])]
    spread = pick([False, False, False, True])
    missing = [2] * (series == 1 and pick([False, False, False, True]))
    error = pick(["#DIV/0!", "n.d.", "#NV"])
    measures = [
        [
            (
                mark.format(heading),
                [
                    error if r in missing else _cell(percent(n, r, one, apart), r, unit, spread)
                    for r in range(6)
                ],
            )
            for n, heading in headings
        ]
        for one in range(series)
    ]
    if pick([False, False, True]):
        times.insert(0, ("Lane", [f"#{row + 1}" for row in range(6)]))
    labels = pick(_NAMES if apart else _REPLICATES)[:series] if series > 1 else []
    rows = _arranged(pick, times, measures, labels, apart)
    if place == "row":
        for index in reversed([i for i, row in enumerate(rows) if times[-1][0] in row]):
            rows.insert(index + 1, [""] * rows[index].index(times[-1][0]) + [time_unit])
    if pick([False, False, True]):
        rows += [
            *pick([[], [[]]]),
            [pick(["Mean", "Mittelwert", "Std. dev."]), *["33.3"] * (len(rows[-2]) - 1)],
        ]
    if pick([False] * 5 + [True]):
        swapped = [["<^"[c == "<"] if c and c in "<^" else c for c in row] for row in rows]
        rows = [list(row) for row in itertools.zip_longest(*swapped, fillvalue="")]
    title = pick([[], [], [["KaiC time course"], []], [["Gel 14, run by AB"]]])
    rows = title + [[f"time in {time_unit}"]] * (place == "title") + rows
    rows += [[], [f"All times are in {time_unit}."]] * (place == "footnote")
    margin = pick([0, 0, 0, 1])
    rows = [[""] * margin + row for row in rows]
    ending, separator = pick([("csv", ","), ("csv", ";"), ("tsv", "\t"), ("xlsx", ""), ("ods", "")])
    if separator == ";":
        rows = [[re.sub(r"(?<=\d)\.(?=\d)", ",", cell) for cell in row] for row in rows]
    right = {"hours": hours, "names": names, "series": series, "apart": apart}
    return save(rows, folder / f"gel.{ending}", separator), right | {
        "any_origin": any_origin,
        "missing": missing,
    }


def outcome(pick, folder):
    """Read, refused or misread; with the file, and what was said or wrong. A warning excuses nothing."""
    path, right = write(pick, folder)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            table = read_measurements(path, "all")
    except KaiError as error:
        return "refused", path, str(error)
    wrong = mismatch(table, **right)
    return "misread" if wrong else "read", path, wrong
