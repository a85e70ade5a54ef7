"""The parameters, their defaults and their limits."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..errors import KaiError
from ..support import checks
from ..support.checks import Frozen
from .rates import MAX_RATE, Rates, check_rates

FORMS = ("U", "T", "D", "S")
MAX_HEXAMERS = 5_000_000
MAX_HOURS = 100_000
MAX_SAMPLES = 1_000_000

# The standard reaction: KaiC in µM of monomer, and KaiB in tetramers per hexamer.
STANDARD_KAIC = 3.5
STANDARD_KAIB = 1.51

RANGES = {
    "kaia": (0, 1000),
    "kaib": (0, 1000),
    "concentration": (0, 1000),
    "kaia_half_saturation": (1e-6, 1000),
    "kaia_per_complex": (0, 1000),
    "bind_rate": (0, MAX_RATE),
    "release_rate": (0, MAX_RATE),
    "exchange_rate": (0, MAX_RATE),
    "atp_fraction": (0, 1),
    "dt": (1e-4, 24),
    "sample_every": (1e-4, MAX_HOURS),
}
FIXED_IN_A_RUN = ("hexamers", "initial", "dt", "sample_every")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The conditions of a reaction. Rates are per hour, amounts per KaiC hexamer; see docs/model.md."""

    hexamers: int = 2000
    kaia: float = 1.03
    kaib: float = STANDARD_KAIB
    concentration: float = 1.0
    rates: Rates = "byrne2014"
    kaia_half_saturation: float = 0.3
    kaia_per_complex: float = 3.5
    bind_on: str = "S"
    bind_at: int = 3
    release_on: str = "S"
    release_at: int = 0
    bind_rate: float = 0.5
    release_rate: float = 0.5
    exchange_rate: float = 1.0
    atp_fraction: float = 1.0
    initial: Frozen = field(default=Frozen(U=1.0, T=0.0, D=0.0, S=0.0))
    dt: float = 0.1
    sample_every: float = 0.5

    def as_dict(self) -> dict[str, Any]:
        """Plain values, which `KaiModel(**values)` accepts."""
        return {name: dict(value) if isinstance(value, dict) else value for name, value in vars(self).items()}


NAMES = tuple(f.name for f in fields(Parameters))
DEFAULTS = Parameters()
WITHOUT_KAIB = Parameters(kaib=0.0)
TWO_STATE_DEFAULTS = Parameters(rates="byrne2014-listed", kaia_half_saturation=0.1, kaia_per_complex=4.2)


def make(values: Mapping[str, Any], base: Parameters = DEFAULTS, *, amend: bool = False) -> Parameters:
    """`base` with checked `values`. With `amend`, a partial rates table changes only the rates it names."""
    merged = dict(vars(base))
    for name, value in values.items():
        if name == "seed":
            raise KaiError("seed is not a parameter; use rng= in Python, --seed, or seed above [parameters]")
        merged[name] = _check(checks.choice("parameter", name, NAMES), value, base.rates if amend else None)
    for stage in ("bind", "release"):
        counted, threshold = merged[f"{stage}_on"], merged[f"{stage}_at"]
        if counted != "phosphates" and threshold > 6:
            raise KaiError(
                f"{stage}_at = {threshold}, but a ring has at most 6 {counted} monomers; "
                f'lower it, or set {stage}_on = "phosphates"'
            )
    return Parameters(**merged)


def updated(params: Parameters, changes: Mapping[str, Any]) -> Parameters:
    """The parameters after a change in mid-run."""
    new = make(changes, params, amend=True)
    for name in FIXED_IN_A_RUN:
        if getattr(new, name) != getattr(params, name):
            raise KaiError(f"{name} cannot change during a run; set it when the model is made")
    return new


def sample_count(hours: Any, params: Parameters) -> int:
    """How many sampling intervals make `hours`."""
    hours = checks.number("hours", hours, 0, MAX_HOURS)
    count = checks.multiple("hours", hours, "sample_every", params.sample_every)
    if count > MAX_SAMPLES:
        raise KaiError(
            f"{hours:g} hours are {count:,} samples, past the limit of {MAX_SAMPLES:,}; raise sample_every"
        )
    return count


def from_micromolar(kaic: float, kaia: float | None = None, kaib: float | None = None) -> dict[str, float]:
    """Parameters for concentrations in µM of monomer, as papers give them."""
    hexamers = checks.number("KaiC (µM)", kaic, 1e-6) / 6
    values = {"concentration": kaic / STANDARD_KAIC}
    if kaia is not None:
        values["kaia"] = checks.number("KaiA (µM)", kaia) / 2 / hexamers
    if kaib is not None:
        values["kaib"] = checks.number("KaiB (µM)", kaib) / 4 / hexamers
    return values


def _check(name: str, value: Any, rates_in_force: Rates | None) -> Any:
    if name in RANGES:
        return checks.number(name, value, *RANGES[name])
    if name == "hexamers":
        return checks.whole(name, value, 1, MAX_HEXAMERS)
    if name in ("bind_at", "release_at"):
        return checks.whole(name, value, 0, 12)
    if name in ("bind_on", "release_on"):
        return checks.choice(name, value, ("S", "T", "D", "phosphates"))
    if isinstance(value, str) and value.startswith("{"):  # a table as a CSV cell holds it
        try:
            value = json.loads(value)
        except ValueError:
            raise KaiError(f"{name} = {checks.shown(value)} is not a valid table") from None
    return check_rates(value, rates_in_force) if name == "rates" else _initial(value)


def _initial(value: Any) -> Frozen:
    if not isinstance(value, Mapping):
        raise KaiError(f'initial must be a table such as {{"U": 0.6, "T": 0.4}}, not {checks.shown(value)}')
    shares = dict.fromkeys(FORMS, 0.0)
    for form, share in value.items():
        shares[checks.choice("phosphoform", form, FORMS)] = checks.number(f"initial {form}", share, 0, 1)
    total = math.fsum(shares.values())
    if "U" not in value and total <= 1:
        shares["U"] = 1 - total
    elif abs(total - 1) > 1e-6:
        raise KaiError(
            f"the initial fractions add up to {total:.7g}; make them 1, or leave U out to take the rest"
        )
    return Frozen(shares)
