"""Numbers as people type them."""

import functools
import math
import re
from collections.abc import Iterable

_BLANKS = {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "n.d", "null", "none"}
_BLANKS |= {"<na>", "k.a.", "n.b.", "inf", "-inf", "/", "---", "n/d"}
_ABSENCE = re.compile(
    r"\(?((sample|lane|band|tube|gel) )?(missing|missed|lost|failed|smear(ed)?|bubble|empty|excluded|fehlt|"
    r"no (data|sample)|not (done|run|measured|determined|loaded|available))( (sample|lane))?\)?"
)
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]* ?[!?]|#[nн]/?[avdbд]|#div/0|err: ?\d+|#{3,}")
_DIGITS = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"['~≈]?\s*([+-]?{_DIGITS})\s*(%|°? ?[a-zμ]*)")
_BESIDE = re.compile(
    rf"(?<=[\d%)])\s*(?:(?:±|\$?\\pm\$?|\+ ?/? ?[-–])\s*{_DIGITS}(?: ?(?:[a-f]{{1,3}}|sd|sem)\b)?"
    rf"(?: ?%(?=.))?|[*†‡]+$|\^\d$"
    rf"|[(\[]\s*(?:±|\+/-|sd|sem?|n)?[ =:]*{_DIGITS}(?:(?: ?[-–;] ?|, | to ){_DIGITS})?\s*%?[)\]])"
)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def is_error(cell: str) -> bool:
    """A spreadsheet's #DIV/0! and the like, in any language; or a word for a failed measurement."""
    return bool(_ERROR.fullmatch(cell.lower()) or _ABSENCE.fullmatch(cell.lower()))


def is_blank(cell: str) -> bool:
    if cell[:1].isdigit():
        return False
    return cell.lower() in _BLANKS or is_error(cell)


def has_aside(cell: str) -> bool:
    """Whether a spread or a footnote's mark follows the number."""
    return _BESIDE.search(cell.lower()) is not None


@functools.lru_cache(maxsize=2**16)
def parse(cell: str) -> tuple[float, str] | None:
    """The number and the unit after it; NaN if the cell is blank; None if it is no number."""
    if is_blank(cell):
        return math.nan, ""
    text = re.sub(r"% ?%$", "%", _BESIDE.sub("", cell.lower())).replace("mol/l", "m")
    text = re.sub(r"^\((.*)\) ?%$", r"\1%", text)
    if _GROUPED.fullmatch(text) and not _NUMBER.fullmatch(text):  # 1 234 or 1,234.5: no decimal reading
        text = ungrouped(text)
    match = _NUMBER.fullmatch(text)
    if match is None or abs(value := float(match[1].replace(",", "."))) > 1e100:
        return None
    return value, match[2].replace(" ", "").replace("μ", "u")


def is_number(cell: str) -> bool:
    return not is_blank(cell) and parse(cell) is not None


def value(cell: str) -> float:
    """NaN for anything but a number."""
    parsed = parse(cell)
    return parsed[0] if parsed else math.nan


def among(cells: list[str]) -> list[float]:
    """The values of those cells that are numbers."""
    return [value(cell) for cell in cells if is_number(cell)]


def precision(cell: str) -> float:
    """The step of a number's last digit."""
    decimals = re.search(r"[.,](\d+)", cell)
    return max(10.0 ** -len(decimals[1]), 1e-9) if decimals else 1.0


def thousands_mark(cell: str) -> str | None:
    """The mark in a number that may be grouped in thousands, such as 1,440."""
    grouped = _GROUPED.match(cell)
    return grouped[1] if grouped and not cell[grouped.end() : grouped.end() + 1].isdigit() else None


def may_be_thousands(cell: str) -> str | None:
    """The mark in a number such as 1,234, which may be a thousand or a little over one."""
    either = re.fullmatch(r"-?[1-9]\d{0,2}([.,])\d{3}", cell)
    return either[1] if either else None


def ungrouped(cell: str) -> str:
    mark = thousands_mark(cell)
    return cell.replace(mark, "") if mark else cell


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the numbers among the cells use, if they use just one."""
    text = "".join(filter(is_number, cells))
    if ("," in text) == ("." in text):
        return None
    return "," if "," in text else "."
