"""The parameters, their defaults and their limits."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, make_dataclass
from functools import cache
from numbers import Real
from typing import Any, ClassVar, NamedTuple

from ..errors import KaiError
from ..support import checks
from ..support.checks import Frozen
from .declarations import Constant, Variable, constants_of, variables_of
from .rates import MAX_RATE, Rates, check_rates, is_term, with_term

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
WHOLE_RANGES = {"hexamers": (1, MAX_HEXAMERS), "bind_at": (0, 12), "release_at": (0, 12)}
FIXED_IN_A_RUN = ("hexamers", "initial", "dt", "sample_every")

# Arguments that stand beside parameters in a call, and columns that stand beside them in a sweep's table.
_NOT_FOR_CONSTANTS = {
    *("hexamer_class", "model_class", "rule", "rng", "seed", "track", "engine", "events", "hours"),
    *("model_reporters", "agent_reporters", "distribution", "scenario", "as_dict", "self"),
    *("axes", "rules", "replicates", "workers", "executor", "summary", "keep_series", "out", "progress"),
    *("data", "free", "scheme", "holdout", "micromolar", "after", "generations", "facts"),
    *("weights", "starts", "resume"),
    *("run", "replicate", "error", "series"),
    *("period", "amplitude", "sustained", "verdict", "spread", "peak", "trough"),
}

_Advice = tuple[tuple[str, str], ...]
_Values = tuple[tuple[str, tuple[str, ...]], ...]  # each variable's name, and its values as text


class _Limits(NamedTuple):
    """What a mechanism's constant may be."""

    kind: type
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The conditions of a reaction. Rates are per hour, amounts per KaiC hexamer; see docs/model.md.

    A mechanism with constants has a subclass, with a field for each: see `for_class`.
    """

    _limits: ClassVar[Mapping[str, _Limits]] = {}
    _advice: ClassVar[_Advice] = ()  # for names that the hexamer class has, but not as constants
    _variables: ClassVar[_Values] = ()  # which `initial` can set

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
        return _thawed(vars(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (tuple(self._limits.items()), self._advice, vars(self), self._variables)


def _thawed(value: Any) -> Any:
    return {key: _thawed(item) for key, item in value.items()} if isinstance(value, dict) else value


NAMES = tuple(f.name for f in fields(Parameters))
DEFAULTS = Parameters()
WITHOUT_KAIB = Parameters(kaib=0.0)
TWO_STATE_DEFAULTS = Parameters(rates="byrne2014-listed", kaia_half_saturation=0.1, kaia_per_complex=4.2)


@cache
def _with_constants(limits: tuple[tuple[str, _Limits], ...], advice: _Advice, variables: _Values) -> Any:
    if not limits and not advice:
        return Parameters
    own = [(name, Any) for name, _ in limits if name not in NAMES]
    namespace = {"_limits": dict(limits), "_advice": advice, "_variables": variables}
    return make_dataclass(
        "Parameters", own, bases=(Parameters,), namespace=namespace, frozen=True, kw_only=True
    )


def _rebuilt(limits: Any, advice: _Advice, values: dict[str, Any], variables: _Values = ()) -> Parameters:
    return _with_constants(limits, advice, variables)(**values)


def for_class(cls: type, base: Parameters = DEFAULTS) -> Parameters:
    """The defaults for a class of hexamer: those of `base`, and the class's constants."""
    constants = constants_of(cls)
    limits = tuple((name, _limits_of(cls, name, constant)) for name, constant in constants.items())
    defaults = {name: constant.default for name, constant in constants.items()}
    variables = tuple((name, tuple(map(str, one.values))) for name, one in variables_of(cls).items())
    built_in = {name: getattr(base, name) for name in NAMES}
    unchecked = _rebuilt(limits, tuple(_advice(cls)), defaults | built_in, variables)
    try:
        return make(defaults, unchecked, amend=True)
    except KaiError as error:
        raise KaiError(f"in the constants of {cls.__name__}: {error}") from None


def _advice(cls: type) -> Iterator[tuple[str, str]]:
    for owner in reversed(cls.__mro__):
        for name, member in vars(owner).items():
            if isinstance(member, Variable):
                yield (
                    name,
                    f'{name} is a Variable, not a parameter; start it with initial={{"{name}": ...}}',
                )
            elif isinstance(member, Real | str) and not name.startswith("_"):
                line = f"{name} = Constant({checks.shown(member)})"
                yield (
                    name,
                    f"{name} is a plain attribute of {owner.__name__}, not a parameter; write there: {line}",
                )


def _limits_of(cls: type, name: str, constant: Constant) -> _Limits:
    if name in _NOT_FOR_CONSTANTS or name.startswith("_"):
        raise KaiError(
            f"{cls.__name__} cannot have a Constant named {name}, since kaiabm uses that; rename it"
        )
    kind = next((kind for kind in (bool, str, int) if isinstance(constant.default, kind)), float)
    return _Limits(kind, constant.low, constant.high)


def bounds(params: Parameters, name: str) -> tuple[float, float]:
    """The range of a parameter that is a number."""
    low, high = {**RANGES, **WHOLE_RANGES}.get(name, (-math.inf, math.inf))
    own = params._limits.get(name, _Limits(float, low, high))
    return max(low, own.low), min(high, own.high)


def make(values: Mapping[str, Any], base: Parameters = DEFAULTS, *, amend: bool = False) -> Parameters:
    """`base` with checked `values`. With `amend`, a partial rates table changes only the rates it names.

    So does a single rate, such as "rates.serine_on", or one of its terms, such as "serine_on.kaia".
    """
    merged = dict(vars(base))
    parts: dict[str, dict[str, Any]] = {"rates": {}, "initial": {}}
    for name, value in values.items():
        table, dot, key = str(name).partition(".")
        if is_term(name):
            continue  # applied below, after the pairs
        if dot and table in parts:
            parts[table][key] = value
        else:
            merged[name] = _check(known_name(name, base), value, base, amend)
    for key, pair in parts["rates"].items():
        merged["rates"] = check_rates({key: pair}, merged["rates"])
    for name in filter(is_term, values):
        merged["rates"] = with_term(merged["rates"], name, values[name])
    if parts["initial"]:
        others = {form: share for form, share in merged["initial"].items() if form != "U"}
        merged["initial"] = _initial(others | parts["initial"], base)
    for stage in ("bind", "release"):
        counted, threshold = merged[f"{stage}_on"], merged[f"{stage}_at"]
        if counted != "phosphates" and threshold > 6:
            raise KaiError(
                f"{stage}_at = {threshold}, but a ring has at most 6 {counted} monomers; "
                f'lower it, or set {stage}_on = "phosphates"'
            )
    return type(base)(**merged)


def known_name(name: Any, params: Parameters) -> str:
    if name == "seed":
        raise KaiError("seed is not a parameter; use rng= in Python, --seed, or seed above [parameters]")
    if name not in vars(params) and (advice := dict(params._advice).get(name)):
        raise KaiError(advice)
    return checks.choice("parameter", name, vars(params))


def stored(values: Mapping[str, Any], cls: type) -> Parameters:
    """The parameters of a stored result, for the class that is to go on with it."""
    base = for_class(cls)
    if unknown := [name for name in values if name not in vars(base)]:
        raise KaiError(f"the result has the constant {unknown[0]}, which {cls.__name__} does not declare")
    return make(values, base)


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


def _check(name: str, value: Any, base: Parameters, amend: bool) -> Any:
    if name in RANGES:
        return checks.number(name, value, *bounds(base, name))
    if name in WHOLE_RANGES:
        return checks.whole(name, value, *bounds(base, name))
    if name not in NAMES:
        return _constant(name, value, base._limits[name])
    if name in ("bind_on", "release_on"):
        return checks.choice(name, value, ("S", "T", "D", "phosphates"))
    if isinstance(value, str) and value.startswith("{"):  # a table as a CSV cell holds it
        try:
            value = json.loads(value)
        except ValueError:
            raise KaiError(f"{name} = {checks.shown(value)} is not a valid table") from None
    return check_rates(value, base.rates if amend else None) if name == "rates" else _initial(value, base)


def _constant(name: str, value: Any, limits: _Limits) -> Any:
    value = value.item() if getattr(value, "dtype", None) in ("bool",) and not value.ndim else value
    if limits.kind in (bool, str):
        if not isinstance(value, limits.kind):
            wanted = (
                "text" if limits.kind is str else "True or False (true or false in a file or after --set)"
            )
            raise KaiError(f"{name} must be {wanted}, not {checks.shown(value)}")
        return limits.kind(value)
    number = checks.number(name, value, limits.low, limits.high)
    return int(number) if limits.kind is int and number.is_integer() else number  # so range(self.n) works


def _initial(value: Any, base: Parameters) -> Frozen:
    """The share of each phosphoform; and for any variable, its first value or the share of each value."""
    if not isinstance(value, Mapping):
        raise KaiError(f'initial must be a table such as {{"U": 0.6, "T": 0.4}}, not {checks.shown(value)}')
    shares, variables, settings = dict.fromkeys(FORMS, 0.0), dict(base._variables), {}
    for key, given in value.items():
        name = checks.choice(
            "phosphoform or variable" if variables else "phosphoform", key, [*FORMS, *variables]
        )
        if name in FORMS:
            shares[name] = checks.number(f"initial {name}", given, 0, 1)
        else:
            settings[name] = _initial_values(name, given, variables[name])
    total = math.fsum(shares.values())
    if "U" not in value and total <= 1:
        shares["U"] = 1 - total
    elif abs(total - 1) > 1e-6:
        raise KaiError(
            f"the initial fractions add up to {total:.7g}; make them 1, or leave U out to take the rest"
        )
    return Frozen(shares | settings)


def _initial_values(name: str, given: Any, values: tuple[str, ...]) -> Any:
    if not isinstance(given, Mapping):
        value_named(name, given, values)
        return given.item() if hasattr(given, "item") else given
    shares = {
        value_named(name, value, values): checks.number(f"the initial share of {name} {value}", share, 0, 1)
        for value, share in given.items()
    }
    total = math.fsum(shares.values())
    if total > 1 + 1e-6 or (values[0] in shares and total < 1 - 1e-6):
        raise KaiError(
            f"the initial shares of {name} add up to {total:.7g}; make them 1, or leave {values[0]} out to "
            "take the rest"
        )
    return Frozen({values[0]: max(0.0, 1 - total)} | shares)


def value_named(name: str, given: Any, values: tuple[str, ...]) -> str:
    """Which of a variable's values, as text, is meant. In a file, a key can only be text."""
    spellings = [
        str(given),
        str(given).capitalize(),
        *([f"{given:g}", str(float(given))] if isinstance(given, Real) else []),
    ]
    found = next((spelling for spelling in spellings if spelling in values), given)
    return checks.choice(f"value of {name}", found, values)
