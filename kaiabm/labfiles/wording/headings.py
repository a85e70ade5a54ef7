"""What one heading means, taken by itself."""

import functools
import re
from dataclasses import dataclass

from ..layout import MEASURED
from . import numbers, times
from .words import english, says, spaced, words

_SPELLINGS = {
    "U": "u pu s/t np unp unphosphorylated lower",
    "T": "t pt s/pt spt thr pthr threonine pthreonine phosphothreonine",
    "D": "d pd ps/pt pspt pt/ps ptps s+t ps+pt doubly doublyphosphorylated",
    "S": "s ps ps/t ser pser serine pserine phosphoserine",
    "phosphorylated": "phosphorylated p pnet ptotal totalp ptot totalphosphorylated phosphorylatedtotal "
    "netphosphorylated upper p/ phosphorylated/ p/total phosphorylated/total p/p+np p/np+p p/p+u p/u+p t+d+s "
    "t+s+d s+t+d total net",
}
_FORM_OF: dict[str, tuple[str, ...]] = {
    spelling: (form,) for form, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
_FORM_OF |= {"np/total": ("U",), "u/total": ("U",), "unphosphorylated/total": ("U",)}
# The field uses these two in both senses: T, S, ST (doubly); or ST (neither), SpT, pSpT, pST.
_FORM_OF |= {"st": ("D", "U"), "pst": ("S", "D")}
_MARKS = {
    "share": "% percent fraction ratio",
    "raw": "intensity area raw au arbitrary counts volume signal density intden rawintden pixels od",
    "mean": "mean median",
    "spread": "sd se sem spread std dev error ci cv var variance ± +/- n min max",
    "derived": "fit fitted model predicted smoothed corrected residual relative rel",
    "rescaled": "normalized fold log delta change rate difference",
    "site": "occupancy site anti antibody α any",
}
_MARK_OF = {word: mark for mark, listed in _MARKS.items() for word in listed.split()}
_FILLER = {"kaic", "of", "in", "only", "form", "band", "level", "state", "value", "amount", "peak", "the"}
_AROUND_AMOUNTS = {"concentration", "final", "initial", "added", "buffer", "in", "of", "as"}
_GROUPS = {
    "reaction": "reaction condition sample strain genotype treatment experiment series",
    "batch": "batch",
    "replicate": "replicate",
    "notes": "notes",
    "lane": "lane well index id row",
    "unit": "unit",
}
_NUMBERED = "reaction condition sample experiment exp tube mutant clone strain kaia kaib atp ph temperature"
_DAY_WORDS = (
    "date day days cycle non number nr d in of ll dd sample sampling exp experiment experimental collection "
    "elapsed incubation reaction"
)
_UNIT_WORDS = (
    "percent fraction of total kaic in hh mm ss um nm c a u au monomer arbitrary unit counts rel amount "
    "zt ct lane"
)
# Applied in order, before a measured column's heading is split into words.
_RESPELLINGS = (
    (r"(?i)of[ _]total|^X\.\.|\bn ?= ?\d+|[x×*] ?100\b", "% "),
    (r"(?<=[ (])D[EP]\)?$", "SD"),
    (r"(?i)\b(?:non|not|un)[ _-]*p(?=\b|KaiC)", "NP"),
    (r"(?i)\bphos-?tag\b", "gel"),
    (r"(?i)(?<=\w)~P\b", "-P"),
    (r"(?i)\bslow(?:er)?[ -](?:migrating )?(?=band)", "upper "),
    (r"(?i)\bfast(?:er)?[ -](?:migrating )?(?=band)", "lower "),
    (r"\b([STUD])\. (?=[a-z]{5,}us\b)", r"\1"),  # S. elongatus
    (r"(?i)(43[12]|\)) ?/ ?total( KaiC)?$", r"\1 fraction"),
    (r"(?i)^all KaiC\b|\b(all|both) bands\b", "total KaiC"),
    (r"[(\[][μun]M[)\]]", " raw "),  # amounts, as intensities are
    (r"\bCI[ -]?(?=cat|dom|mut)", "Ci"),  # KaiC's first domain, not an interval
    (r"\d\d ?% ?(?=CI)", ""),
    (r"(?i)\b(mean|average|avg|mittelwert|mw|moyenne|media)\s*(±|\+/?-|\(|and|&)\s*(1 )?s[.\w]+\)?", "mean"),
    (r"(?i)\b(a|s)\. ?(u|d|e)\b\.?(m\b)?|(?<=[a-z]{2})(?=KaiC)", r"\1\2 "),
    (r"(?<=KaiC)(?=[Pp]hos)", " "),
)
OF_SITES = re.compile(
    r"(includ|count)\w* (the )?doubly|occupan|antibod|antikorper|anticorp|anticuerpo|\banti-|抗体"
    r"|(site|phosphorylated).specific|(per|each).site"
)
OF_INTENSITIES = re.compile(  # but not a note that only says what the shares were made from
    r"\b(arbitrary|a\.u|au)\b|^(?:(?!\b(?:from|by|using|via)\b).)*"
    r"\b(intensity|gr[ae]y values?|area|counts|volumes?|raw(?! data)|integrated density)\b"
)
_TOKEN = re.compile(r"%|(?:[^\s_()\[\],;:|%.-]|(?<=\d)[.,](?=\d)|(?<!\w)-)+")
_REPLICATE = re.compile(
    r"(?:(?:biological|technical|bio|tech) ?)?(?:replicate|rep|r|n|y|gel|blot|trial|run|#) ?#?(\d\d?)"
    r"|(?:replicate|gel|trial|run) ([a-z]|i+)|(\d)(?:st|nd|rd|th)? (?:replicate|gel|trial|run)"
)


@dataclass(frozen=True)
class Meaning:
    roles: tuple[str, ...] = ()  # the likelier first
    label: str = ""  # what is left of a measured column's heading, such as WT
    replicate: str = ""
    marks: frozenset[str] = frozenset()  # the keys of _MARKS, and: total, numbered, residue

    @property
    def role(self) -> str:
        return self.roles[0] if self.roles else ""


@functools.lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    said = words(heading)
    if len(heading) > 100 or numbers.is_blank(heading) or said in (["p", "value"], ["p", "val"]):
        return Meaning()
    if heading.lower() == "t":
        return Meaning(("T", "hours"))
    if role := _time_role(heading, said) or _condition_role(heading, said):
        return Meaning((role,))
    said = said[1:] if said[:1] in (["biological"], ["technical"], ["bio"], ["tech"]) else said
    for role, names in _GROUPS.items():
        plain = set(said[1:]) <= {"id", "name", "non", "number", "nr"} and not re.search(r"\d", heading)
        if said and said[0] in names.split() and plain:
            return Meaning((role,))
    return _measure(heading)


def _time_role(heading: str, said: list[str]) -> str:
    if not said or (says(heading, "phosphorylated unphosphorylated") and "%" in heading):
        return ""
    if says(heading, "time timepoint") and says(heading, "unit") and len(said) == 2:
        return "unit"
    if said[0] in ("day", "days") and said[1:2] in (["after"], ["since"], ["post"]):
        return "day"
    if {"date", "day", "days", "cycle"} & set(said) and set(said) <= set(_DAY_WORDS.split()):
        return "" if re.search(r"\d", heading) else "day"
    if says(heading, "time timepoint timestamp zt ct clock elapsed") or said[0].endswith("time"):
        return "hours"
    of_day = said == ["circadian", "hour"] or said[-2:] == ["of", "day"]
    if of_day or said[0] == "moment" or (said[0] == "date" and "hour" in said):
        return "hours"
    if re.search(r"(?i)^t[_ ]\w+ ?[(\[](h|min|s)[)\]]$|^(h|min) (after|since|post)\b", heading):
        return "hours"
    units = [word for word in said if word in times.HOURS_PER_UNIT]
    if not units or re.search(r"\d ?[a-z]|/ ?h\b.|per h", english(heading).partition("(")[0][:12]):
        return ""
    if said[0] == "t" and set(said[1:]) <= {*units, "in", "mm", "hh", "ss"}:  # but T/S and T+D are forms
        return "hours" if units[0] not in ("s", "d") or re.search(r"[(\[]|^t/s", heading) else ""
    of_colons = set(said) <= {"hh", "h", "mm", "ss", "min"}
    if said[0] in ("hour", "hours", "minutes", "seconds", "days") or of_colons:
        return "hours"
    if len(said) == 1:
        return "hours" if said[0] in ("minute", "sec", "second") else ""
    return "hours" if says(heading, "incubation chase sampling") else ""


def _condition_role(heading: str, said: list[str]) -> str:
    text = english(heading)
    if re.search(r"(?<![a-z])\d", text):  # "KaiA 1.5 µM" names a reaction
        return ""
    rest = [word for word in said if word not in _AROUND_AMOUNTS]
    rest = rest[1:] if re.match(r"c ?\(|mg[ ·-]?a[td]p", text) and rest[0] in ("c", "mg") else rest
    amount = r"(?:[punm]?m|[unm]mol+|l|(?:micro|nano|milli)molar|(?:mono|di|tetra|hexa)mers?)*"
    if re.search(r"\b[un]m\b", text):
        rest = [word for word in rest if word not in ("total", "protein")]
    if (protein := re.fullmatch(rf"{amount}(kai[abc]){amount}", "".join(rest))) and "%" not in text:
        return f"{protein[1]}_micromolar"
    share = rf"(?:percent|fraction|nucleotides?|total|{amount[3:-2]})*"
    if nucleotide := re.fullmatch(
        rf"{share}(?:mg)?(atp|adp|atpatpadp|atpadp(?:ratio)?){share}", "".join(rest)
    ):
        if re.search(r"^[^/]*atp\W*\+", text):  # their sum
            return ""
        return "adp" if nucleotide[1] == "adp" else "atp_fraction"
    scale = {"c", "k", "f", "deg", "degc", "degrees", "celsius", "kelvin", "oc", "incubation", "reaction"}
    if set(rest) - scale == {"temperature"} or re.fullmatch(r"t? ?[(\[/]? ?°c[)\]]?|t ?[(\[][ck][)\]]", text):
        return "temperature"
    return ""


def _spelling(tokens: list[str]) -> str:
    text = re.sub(r"43[12]|kaic", "", " ".join(map(english, tokens)))
    text = re.sub(r"\b(p?[st]) +(p?[st])\b", r"\1/\2", text).replace("phosphorylated ser", "ser")
    text = re.sub(r"\bphosphorylated (?=thr|[st]\b)", "", text)
    return text.replace("non phosphorylated", "unphosphorylated").replace(" ", "")


def _measure(heading: str) -> Meaning:
    """Finds the longest run of words that spells a form. The other words qualify it."""
    text = spaced(heading)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    tokens, replicate, marks = _replicate(_TOKEN.findall(text))
    marks |= {_MARK_OF[word] for word in map(english, tokens) if word in _MARK_OF}
    tokens = [token for token in tokens if english(token) not in _MARK_OF and english(token) not in _FILLER]
    runs = [(start, end) for start in range(len(tokens)) for end in range(start + 1, len(tokens) + 1)]
    runs = [(start, end) for start, end in runs if _spelling(tokens[start:end]) in _FORM_OF]
    start, end = max(
        runs, key=lambda run: (len(_spelling(tokens[slice(*run)])), run[1] - run[0]), default=(0, 0)
    )
    spelling, rest = _spelling(tokens[start:end]), tokens[:start] + tokens[end:]
    if says(heading, "upper lower") and rest and "share" in marks and not says(heading, "band"):
        marks.add("spread")  # the limits of an interval
    roles = _FORM_OF.get(spelling, ())
    others = [token for token in rest if _spelling([token]) in _FORM_OF]
    if spelling == "phosphorylated" and len(rest) > 1:  # a letter of a name, as in S. elongatus
        others = [token for token in others if len(token) > 1 or token == "P"]
    if len(others) == 1:
        other = _FORM_OF[_spelling(others)]
        if others == ["P"] and roles in (("T",), ("S",), ("D",)):
            other = roles  # Thr-P
        if spelling in ("phosphorylated", "total") and other in (("T",), ("S",), ("D",)):
            roles = other  # T432 phosphorylation
        if other == roles or english(others[0]) == "total":
            rest, others = [token for token in rest if token not in others], []
    if others or "/" in rest or (spelling in ("upper", "lower") and "spread" in marks):
        roles = ()
    if spelling in ("total", "net"):
        marks.add("total")
        if "kaic" in heading.lower() or says(heading, "protein loading lane amount"):
            roles = ("loading",)
        rest = [token for token in rest if not says(token, "protein loading lane")]
    if "/" in spelling and re.search(r"total|\+|/$", spelling):
        marks.add("share")
    if re.search(r"43[12]|serine|threonine", english(heading)) and not says(heading, "only"):
        marks.add("residue")
    return Meaning(roles, " ".join(rest), replicate, frozenset(marks))


def _replicate(tokens: list[str]) -> tuple[list[str], str, set[str]]:
    """The tokens without the replicate's name; that name; and whether it was a bare number."""
    for width in (3, 2, 1):
        for index in range(len(tokens) - width + 1):
            if named := _REPLICATE.fullmatch(english(" ".join(tokens[index : index + width]))):
                name = named[1] or named[3] or named[2].upper()
                return tokens[:index] + tokens[index + width :], name, set()
    for index in reversed(range(len(tokens))):
        if english(tokens[index]) in _MARK_OF or english(tokens[index]) == "phosphorylated":
            continue
        last = re.fullmatch(r"(\D*)(\d\d?)", tokens[index])
        follows_name = index > 0 and says(tokens[index - 1], _NUMBERED)
        if last and (_spelling([last[1]]) in _FORM_OF if last[1] else not follows_name):
            return [*tokens[:index], *filter(None, [last[1]]), *tokens[index + 1 :]], last[2], {"numbered"}
        break
    return tokens, "", set()


def is_measured(heading: str) -> bool:
    return meaning(heading).role in MEASURED


def is_unit(cell: str) -> bool:
    """Whether a cell holds nothing but a unit, as in a row of units."""
    known = {*times.HOURS_PER_UNIT, *_UNIT_WORDS.split()}
    said = words(re.sub(r"(?i) (after|since|post) .*", "", cell))
    return set(said) <= known and said not in (["u"], ["total"], ["lane"]) and not re.search(r"\d", cell)
