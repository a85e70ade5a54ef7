"""The paper's claims. One holds if all its checks pass, fails if none does, and otherwise holds partly."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.rhythm import Rhythm, rhythm
from ..theory.two_state import two_state
from .mixtures import contests, outcomes
from .panels import kaib_setting, partial_runs, phosphates_at_20
from .trials import JUDGED_HOURS, Bench, in_words, on_phosphates

LITTLE = 0.05  # a relative change of period
Finding = tuple[str, list[bool]]  # what was measured, and the checks; none if it does not apply


class Claim(NamedTuple):
    name: str
    panels: tuple[str, ...]
    says: str
    test: str
    measure: Callable[[Bench], Finding]
    basis: str | None  # None: whatever the bench judges rhythms on
    varies: Mapping[str, Any]  # a threshold that the rule must heed for the claim to apply


CLAIMS: list[Claim] = []


def _claim(name: str, panels: str, says: str, test: str, basis: str | None = None, **varies: Any) -> Any:
    return lambda measure: CLAIMS.append(
        Claim(name, tuple(panels.split()), says, test, measure, basis, varies)
    )


def _listed(found: Mapping[str, Rhythm]) -> str:
    return "; ".join(f"{label}: {in_words(one)}" for label, one in found.items())


def _little_changed(found: Rhythm, standard: Rhythm) -> bool:
    return abs(found.period / standard.period - 1) < LITTLE


@_claim(
    "1A, 1B",
    "1a 1b",
    "Stochastic partial reactions follow the closed forms, with or without exchange",
    "every sample within 4.5 standard errors",
    "2000 hexamers",
)
def _(bench: Bench) -> Finding:
    if not bench.has_closed_forms:
        return "the closed forms cannot express the rule", []
    exact, *runs = (series[["T", "D", "S", "serine", "threonine"]] for series in partial_runs(bench).values())
    gaps = [(run - exact).abs().max().max() for run in runs]
    allowed = 4.5 * 0.5 / math.sqrt(6 * bench.defaults.hexamers)
    return f"largest gap {gaps[0]:.3f}; without exchange {gaps[1]:.3f}", [gap < allowed for gap in gaps]


@_claim(
    "1C",
    "1c",
    "Most hexamers hold 7 to 9 phosphates at 20 h, and very few hold 12",
    "over 50 %; under 2 %",
    "2000 hexamers",
)
def _(bench: Bench) -> Finding:
    shares = phosphates_at_20(bench).mean(axis=1)
    most, full = shares.loc[7:9].sum(), shares[12]
    return f"{100 * most:.0f} % hold 7 to 9; {100 * full:.1f} % hold 12", [most > 0.5, full < 0.02]


@_claim("2A", "2a", "Thresholds of 5 to 10 total phosphates never oscillate", "no rhythm at any", bind_at=1)
def _(bench: Bench) -> Finding:
    quiet = [not bench.rhythm(**on_phosphates(count)).sustained for count in range(5, 11)]
    return f"{quiet.count(False)} of {len(quiet)} oscillate", quiet


@_claim(
    "2B low",
    "2b",
    "Three S give a circadian rhythm, and a lower threshold one of about 10 h",
    "20 to 28 h at three; 8 to 12 h at two",
    bind_at=1,
)
def _(bench: Bench) -> Finding:
    three, two = bench.rhythm(), bench.rhythm(bind_at=2)
    return _listed({"three": three, "two": two}), [20 <= three.period <= 28, 8 <= two.period <= 12]


@_claim("2B high", "2b", "Four or more S do not oscillate", "no rhythm at four, five or six", bind_at=1)
def _(bench: Bench) -> Finding:
    found = {word: bench.rhythm(bind_at=count) for word, count in (("four", 4), ("five", 5), ("six", 6))}
    return _listed(found), [not one.sustained for one in found.values()]


@_claim("2C", "2c", "The phosphoforms peak in the order T, D, S", "T before D; D before S")
def _(bench: Bench) -> Finding:
    t, d, s = (bench.rhythm().phases.get(form, math.nan) for form in "TDS")
    peaks = f"T {t:+.1f} h, D {d:+.1f} h, S {s:+.1f} h from the total's peak"
    return "no rhythm" if math.isnan(t) else peaks, [t < d, d < s]


@_claim(
    "release on phosphates",
    "scenarios",
    "Binding on S with release on total phosphates does not oscillate",
    "no rhythm with release at no phosphates",
    release_at=3,
)
def _(bench: Bench) -> Finding:
    found = bench.rhythm(release_on="phosphates")
    return in_words(found), [not found.sustained]


@_claim(
    "release at one S, no exchange",
    "scenarios",
    "Release at one S oscillates; so does no exchange, more slowly",
    "a rhythm in each; a longer period without exchange",
    release_at=3,
)
def _(bench: Bench) -> Finding:
    one, none, standard = bench.rhythm(release_at=1), bench.rhythm(exchange_rate=0), bench.rhythm()
    found = {"one S": one, "no exchange": none, "standard": standard}
    return _listed(found), [one.sustained, none.sustained, none.period > standard.period]


@_claim(
    "2D",
    "2d",
    "The two-state model oscillates, and needs K′ near 0.1",
    "a rhythm at 0.1; none at 0.2 or 0.3",
    "two-state model",
)
def _(bench: Bench) -> Finding:
    found = {f"K′ {k}": rhythm(two_state(JUDGED_HOURS, kaia_half_saturation=k)) for k in (0.1, 0.2, 0.3)}
    return _listed(found), [one.sustained == (index == 0) for index, one in enumerate(found.values())]


@_claim(
    "3A",
    "3a",
    "Complexes move roughly with S, and about a quarter of hexamers hold KaiA",
    "peaks within a sixth of a cycle; a mean of 0.2 to 0.3",
)
def _(bench: Bench) -> Finding:
    found, series = bench.rhythm(), bench.long_series()
    if series["kaic_free"].min() == 1:
        return "the rule forms no complexes", []
    lag = found.phases.get("bound", math.nan) - found.phases.get("S", math.nan)
    lag = (lag + found.period / 2) % found.period - found.period / 2
    share = series["kaiabc"][series["hours"] >= JUDGED_HOURS / 3].mean()
    timing = "no rhythm" if math.isnan(lag) else f"complexes peak {lag:+.1f} h from S"
    return f"{timing}; mean KaiABC {share:.2f}", [abs(lag) < found.period / 6, 0.2 <= share <= 0.3]


@_claim(
    "3B, 3C",
    "3b 3c",
    "The dephosphorylating sample dominates a mixture, through exchange",
    "in every pair of phases; in a smaller share without exchange",
    "mixed runs",
)
def _(bench: Bench) -> Finding:
    wins, without = (
        contests(outcomes(bench), exchange=exchange)["pull_to_a"] > 0.5 for exchange in (True, False)
    )
    if wins.empty:
        return "no rhythm", [False]
    other = f"{without.sum()} of {len(without)}" if len(without) else "no rhythm"
    checks = [*wins, without.mean() < wins.mean()]
    return f"in {wins.sum()} of {len(wins)} pairs; without exchange {other}", checks


@_claim("4A", "4a", "There is no rhythm at 0.25× or 3× KaiA", "no rhythm at either")
def _(bench: Bench) -> Finding:
    found = {f"{factor:g}×": bench.rhythm(**bench.scaled("kaia", factor)) for factor in (0.25, 3)}
    return _listed(found), [not one.sustained for one in found.values()]


@_claim(
    "4B",
    "4b",
    "More KaiB changes little, and the rhythm stops below 0.29 tetramers per hexamer",
    "3× within 5 % of the standard period; no rhythm at 0.15× (0.23 tetramers)",
)
def _(bench: Bench) -> Finding:
    found = {f"{factor:g}×": bench.rhythm(**kaib_setting(bench, factor)) for factor in (3, 1, 0.33, 0.15)}
    return _listed(found), [_little_changed(found["3×"], found["1×"]), not found["0.15×"].sustained]


@_claim(
    "4C",
    "4c",
    "Scaling up changes little; scaling down lengthens the period, then stops the rhythm",
    "2.5× and 5× within 5 %; over 5 % longer at 0.4×; no rhythm at 0.1×",
)
def _(bench: Bench) -> Finding:
    found = {x: bench.rhythm(**bench.scaled("concentration", x)) for x in (5, 2.5, 1, 0.4, 0.2, 0.14, 0.1)}
    longer = found[0.4].period > (1 + LITTLE) * found[1].period
    checks = [*(_little_changed(found[x], found[1]) for x in (2.5, 5)), longer, not found[0.1].sustained]
    return _listed({f"{x:g}×": one for x, one in found.items()}), checks


def judge(bench: Bench, panels: Collection[str]) -> pd.DataFrame:
    rows = []
    for claim in (claim for claim in CLAIMS if set(claim.panels) & set(panels)):
        if claim.varies and not bench.heeds(**claim.varies):
            measured, checks = f"the rule ignores {next(iter(claim.varies))}", list[bool]()
        else:
            measured, checks = claim.measure(bench)
        basis = claim.basis or bench.basis
        rows.append((claim.name, claim.says, measured, _verdict(checks), claim.test, basis))
    return pd.DataFrame(rows, columns=["claim", "paper", "measured", "verdict", "test", "basis"])


def _verdict(checks: list[bool]) -> str:
    if not checks:
        return "not applicable"
    return "holds" if all(checks) else "partly" if any(checks) else "fails"
