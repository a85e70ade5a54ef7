"""The known table as other labs would word it. wordings.txt says how its cases are written."""

import csv
import re
import warnings
from pathlib import Path

import pytest
from known_table import HOURS, mismatch, percent, save

from kaiabm import KaiError, read_measurements

_TEXT = Path(__file__).with_name("wordings.txt").read_text(encoding="utf-8")
CASES = {case.partition(" |")[0].partition("\n")[0]: case for case in _TEXT.split("\n== ")[1:]}
_LOADS = [210, 180, 260, 150, 240, 200]


def _filled(line, row, apart, mark):
    def fill(match):
        if "|" in match[1]:
            return match[1].split("|")[row]
        if match[1] in ("h", "n", "L"):
            return str({"h": HOURS[row], "n": row + 1, "L": 100 * _LOADS[row]}[match[1]])
        name, series, raw = re.fullmatch(r"(\w)(\d?)(!?)", match[1]).groups()
        value = percent(name.upper(), row, int(series or 1) - 1, apart)
        value = value * _LOADS[row] if raw else value / 100 if name.islower() else value
        return f"{value:.6g}".replace(".", mark)

    return re.sub(r"\{(.*?)\}", fill, line)


def written(case, folder):
    head, *lines = case.strip("\n").split("\n")
    said = dict(item.partition("=")[::2] for item in head.partition(" |")[2].split())
    mark, apart, text = "," if "commas" in said else ".", "reactions" in said, ""
    for line in lines:
        line = re.sub(r"«(.*?)»", lambda m: "".join(_filled(m[1], r, apart, mark) for r in range(6)), line)
        if each := re.match(r"\*(?:(\d)-(\d))? ", line):
            rows = range(int(each[1] or 0), int(each[2] or 5) + 1)
            line = "\n".join(_filled(line[each.end() :], row, apart, mark) for row in rows)
        text += line.replace("\\n", "\n").replace("\\t", "\t") + "\n"
    path = folder / f"gel.{said.get('type', 'csv')}"
    if "type" in said:
        return save(list(csv.reader(text.splitlines())), path), said
    path.write_text(text, encoding=said.get("encoding", "utf-8"))
    return path, said


def fault(table, said):
    hours = [
        float(hour) / float(said.get("per", 1)) for hour in said.get("hours", "0,4,8,12,16,20").split(",")
    ]
    series = int(said.get("reactions") or said.get("replicates") or 1)
    missing = list(map(int, said.get("missing", "")))
    for name in {"kaia_micromolar", "kaic_micromolar", "atp_fraction", "temperature"} & set(said):
        if name not in table or sorted(set(table[name].round(6))) != list(map(float, said[name].split(","))):
            return f"{name} is {set(table.get(name, ()))}"
    names = said.get("forms", "P")
    return mismatch(table, hours, names, series, "reactions" in said, "any_origin" in said, missing)


def read(path, said):
    with warnings.catch_warnings(action="ignore" if "warns" in said else "error", category=UserWarning):
        return read_measurements(path, "all" if "reactions" in said else None)


@pytest.mark.parametrize("name", CASES)
def test_other_wordings(name, tmp_path):
    path, said = written(CASES[name], tmp_path)
    if "refused" in said:
        with pytest.raises(KaiError, match=said["refused"]):
            read(path, said)
    else:
        assert fault(read(path, said), said) is None
