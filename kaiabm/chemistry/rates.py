"""Rate presets and users' own rates. Each rate is a pair per hour: basal k⁰, and KaiA-dependent kᴬ."""

from collections.abc import Mapping
from typing import Any

from ..errors import KaiError
from ..support import checks
from ..support.checks import Frozen

Pair = tuple[float, float]
Rates = str | Frozen

MAX_RATE = 1000.0

SITES = {
    "serine_on": ("U->S", "T->D"),
    "serine_off": ("S->U", "D->T"),
    "threonine_on": ("U->T", "S->D"),
    "threonine_off": ("T->U", "D->S"),
}
TRANSITIONS = ("U->T", "T->D", "S->D", "U->S", "T->U", "D->T", "D->S", "S->U")
PHOSPHORYLATIONS = TRANSITIONS[:4]


def _named(names: Any, *pairs: Pair) -> dict[str, Pair]:
    return dict(zip(names, pairs, strict=True))


PRESETS = {
    "byrne2014": _named(SITES, (0, 0.1), (0.1, -0.08), (0, 0.5), (0.5, -0.36)),
    "byrne2014-listed": _named(SITES, (0, 0.14), (0.15, -0.08), (0, 0.5), (0.5, -0.4)),
    "byrne2014-fit": _named(SITES, (0, 0.156), (0.1, -0.0312), (0, 0.5772), (0.5, -0.4485)),
    "rust2007": _named(
        TRANSITIONS,
        *((0, 0.479077), (0, 0.212923), (0, 0.505692), (0, 0.0532308)),
        *((0.21, 0.0798462), (0, 0.173), (0.31, -0.319385), (0.11, -0.133077)),
    ),
}


def pairs(rates: Rates | Mapping[str, Pair]) -> dict[str, Pair]:
    """The four site rates or the eight transitions, whichever `rates` was given as."""
    return dict(PRESETS[rates] if isinstance(rates, str) else rates)


def transitions(rates: Rates | Mapping[str, Pair]) -> dict[str, Pair]:
    """The general form: one pair for each transition named."""
    return {step: pair for name, pair in pairs(rates).items() for step in SITES.get(name, (name,))}


def site_rates(rates: Rates) -> dict[str, Pair] | None:
    """The four site rates, or None if the sites are not independent."""
    eight = transitions(rates)
    if any(eight[first] != eight[second] for first, second in SITES.values()):
        return None
    return {site: eight[first] for site, (first, _) in SITES.items()}


def check_rates(value: Any, in_force: Rates | None = None) -> Rates:
    """A preset's name or a full table. A partial table amends its `preset` entry, or the rates in force."""
    if isinstance(value, str):
        return checks.choice("rates preset", value, PRESETS)
    if not isinstance(value, Mapping):
        raise KaiError(f"rates must be a preset's name or a table of pairs, not {checks.shown(value)}")
    given = {_name(key): _pair(key, pair) for key, pair in value.items() if key != "preset"}
    base = checks.choice("rates preset", value["preset"], PRESETS) if "preset" in value else in_force
    general = transitions(given)
    if len(general) < sum(len(SITES.get(name, (name,))) for name in given):
        raise KaiError(f"rates gives a transition twice, by itself and by its site: {', '.join(given)}")
    eight = (transitions(base) if base else {}) | general
    by_site = set(given) <= set(SITES)
    if len(eight) < len(TRANSITIONS):
        missing = (
            [n for n in SITES if n not in given] if by_site else [n for n in TRANSITIONS if n not in eight]
        )
        raise KaiError(
            f'rates lacks {", ".join(missing)}; give them, or add preset = "byrne2014" for the rest'
        )
    table = Frozen({name: (float(eight[name][0]), float(eight[name][1])) for name in TRANSITIONS})
    return Frozen(site_rates(table) or table) if by_site else table


def is_term(name: Any) -> bool:
    """Whether the name is that of one number of a rate's pair, such as "serine_on.kaia"."""
    return str(name).endswith((".basal", ".kaia")) and not str(name).startswith("initial.")


def with_term(rates: Rates, name: str, value: Any) -> Rates:
    """`rates` with that one number changed."""
    key, _, term = name.removeprefix("rates.").rpartition(".")
    rate, eight = _name(key), transitions(rates)
    changed = {
        step: (value, eight[step][1]) if term == "basal" else (eight[step][0], value)
        for step in SITES.get(rate, (rate,))
    }
    table = check_rates(changed, rates)
    by_site = site_rates(table) if rate in SITES else None
    return Frozen(by_site) if by_site else table


def _name(key: Any) -> str:
    letters = "".join(c for c in str(key).replace("_to_", "") if c.isalpha())
    return checks.choice("rate", "->".join(letters) if len(letters) == 2 else key, [*SITES, *TRANSITIONS])


def _pair(name: Any, value: Any) -> Pair:
    if isinstance(value, str | Mapping) or getattr(value, "ndim", 1) != 1 or not hasattr(value, "__len__"):
        value = [value]
    if len(value) != 2:
        raise KaiError(
            f"rate {name} must be a pair [basal, with KaiA] such as [0, 0.5], not {checks.shown(value)}"
        )
    basal, boost = value
    return (
        checks.number(f"the basal rate of {name}", basal, 0, MAX_RATE),
        checks.number(f"the KaiA term of {name}", boost, -MAX_RATE, MAX_RATE),
    )
