"""The likely ways to split a text into cells, and to decode one that is not Unicode."""

import csv
import io
import re
from collections.abc import Iterable

from ..wording.words import english, foreign_words

SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
_CODE_PAGES = ("cp932", "gbk", "cp949", "windows-1251", "windows-1250")
# Between single spaces, "Time (h)", "% total" and "42 ± 3" each stay one cell.
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:% (?=[^\W\d]))?\S+(?: (?:±|\+/-) \S+| [(\[][^)\]]*[)\]])?)')
_ONE_CELL = re.compile(
    r"(time( in)?|t|[\d.,:]+) (in|h|hours?|min|minutes|sec|seconds|days|[ap]m|[nu]m|%)\W*"
    r"|.*phosphorylated (kaic.*|%)|(total|percent|fraction) (kaic|\w*phosphorylated).*"
    r"|(elapsed|incubation) time.*|[\d/.-]{8,10} \d\d?:\d\d(:\d\d)?"
)


def in_code_page(raw: bytes, text: str, encoding: str) -> tuple[str, str]:
    """For a text that is not Unicode: the code page in which it has the most known words."""
    best = foreign_words(text[:5000])
    for page in _CODE_PAGES:
        try:
            other = raw.decode(page)
        except UnicodeDecodeError:
            continue
        if (known := foreign_words(other[:5000])) > best:
            best, text, encoding = known, re.sub(r"\r\n?", "\n", other), page
    return text, encoding


def splits(text: str) -> dict[str, Iterable[Iterable[str]]]:
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's hint
    marks = [declared[1]] if declared else [mark for mark in SEPARATORS if mark in text]
    found: dict[str, Iterable[Iterable[str]]] = {}
    for mark in marks:
        name = SEPARATORS.get(mark, repr(mark))
        found[name] = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    if not declared and re.search(r"[\d%hn]\"? +\"?[-.\d]", text):
        lines = [re.sub(r"^\s*#+ +(?=\D)", "", line) for line in text.split("\n")]  # NumPy's header
        if "  " in text:
            found["runs of spaces"] = (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
        found["spaces"] = map(_at_spaces, lines)
    return found or {"commas": csv.reader(io.StringIO(text))}  # a single column


def _at_spaces(line: str) -> list[str]:
    cells: list[str] = []
    for quoted, word in _SPACED_CELL.findall(line):
        joins = (cells and word and not word[-1].isdigit()) or ":" in word
        if cells and joins and _ONE_CELL.fullmatch(english(f"{cells[-1]} {word}")):
            cells[-1] += f" {word}"
        else:
            cells.append(quoted or word)
    return cells
