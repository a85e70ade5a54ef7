"""The laws of the model, each written once. Agents, kernels and the deterministic models all call these."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from .parameters import STANDARD_KAIB, Parameters
from .rates import PHOSPHORYLATIONS, transitions
from .rings import LETTERS


class Kinetics(NamedTuple):
    """The parameters as the laws use them. Rate arrays are indexed [form, site], threonine first."""

    basal: np.ndarray
    boost: np.ndarray
    kaia: float
    kaia_per_complex: float
    half_saturation: float
    kaib: float
    meeting_rate: float
    release_rate: float
    exchange_rate: float
    dt: float


def _kaia_gain(params: Parameters) -> float:
    return 1.05 * params.concentration / (params.concentration + 0.05)


def kaia_effect(params: Parameters) -> float:
    """The factor on each rate's KaiA term while all KaiA is free."""
    return _kaia_gain(params) * _activity(kinetics(params), params.kaia)


def kinetics(params: Parameters) -> Kinetics:
    kaia_gain, kaib_level = _kaia_gain(params), params.concentration * params.kaib / STANDARD_KAIB
    basal, boost = np.zeros((2, 4, 2))
    for name, (without_kaia, with_kaia) in transitions(params.rates).items():
        form, target = LETTERS.index(name[0]), LETTERS.index(name[-1])
        atp = params.atp_fraction if name in PHOSPHORYLATIONS else 1.0
        basal[form, (form ^ target) - 1] = atp * without_kaia
        boost[form, (form ^ target) - 1] = atp * kaia_gain * with_kaia
    return Kinetics(
        basal=basal,
        boost=boost,
        kaia=params.kaia,
        kaia_per_complex=params.kaia_per_complex,
        half_saturation=params.kaia_half_saturation,
        kaib=params.kaib,
        meeting_rate=params.bind_rate * 1.1 * kaib_level / (kaib_level + 0.1),
        release_rate=params.release_rate,
        exchange_rate=params.exchange_rate,
        dt=params.dt,
    )


@register_jitable
def free_amount(total: float, held: float) -> float:
    """What is left of a pool. All three amounts are per hexamer."""
    return max(0.0, total - held)


@register_jitable
def whole_molecules(total: float, hexamers: int, held: float) -> int:
    """The free molecules of a pool, less those `held`. The margin keeps 0.29 * 100 from counting as 28."""
    return math.floor(total * hexamers + 1e-6 - held)


@register_jitable
def free_kaia(k: Kinetics, complexes: float) -> float:
    """KaiA dimers per hexamer left when the share `complexes` of hexamers sequester it (Eq. 5)."""
    return free_amount(k.kaia, k.kaia_per_complex * complexes)


@register_jitable
def saturation(amount: float, half: float) -> float:
    return amount / (amount + half)


@register_jitable
def _activity(k: Kinetics, kaia: float) -> float:
    return saturation(kaia, k.half_saturation)


@register_jitable
def occupancy(k: Kinetics, kaia: float, affinity: float) -> float:
    """The share of the time for which KaiA is on a hexamer, given free KaiA."""
    return _activity(k, affinity * kaia)


@register_jitable
def averaged(without_kaia: float, with_kaia: float, share: float) -> float:
    """A law's two answers, averaged over KaiA's comings and goings."""
    return max(0.0, without_kaia + (with_kaia - without_kaia) * share)


@register_jitable
def site_rate(k: Kinetics, form: int, site: int, kaia: float) -> float:
    """The rate at which a site of a monomer changes, given free KaiA (Eq. 4)."""
    return max(0.0, k.basal[form, site] + k.boost[form, site] * _activity(k, kaia))


@register_jitable
def tetramers(k: Kinetics, hexamers: int) -> int:
    """Whole KaiB tetramers in the tube."""
    return whole_molecules(k.kaib, hexamers, 0.0)


@register_jitable
def swaps_per_hexamer(k: Kinetics) -> float:
    """Swaps a hexamer starts per hour. Each moves two monomers, so six monomers need three."""
    return 3 * k.exchange_rate


def site_rate_table(k: Kinetics, kaia: float) -> np.ndarray:
    return np.array([[site_rate(k, form, site, kaia) for site in range(2)] for form in range(4)])


def rate_pairs(k: Kinetics) -> dict[tuple[str, str], tuple[float, float]]:
    """For each phosphoform and site, the basal rate and what KaiA adds to it."""
    return {
        (form, site): (float(k.basal[row, column]), float(k.boost[row, column]))
        for row, form in enumerate(LETTERS)
        for column, site in enumerate(("threonine", "serine"))
    }


def fastest_site_change(k: Kinetics) -> float:
    """An upper bound on the rate at which a monomer changes form."""
    return float(np.maximum(k.basal, site_rate_table(k, k.kaia)).sum(axis=1).max())


def longest_safe_dt(k: Kinetics, fastest: float | None = None) -> float:
    """Stages follow one another within a tick, which is accurate only while little happens in one.

    `fastest` is the highest rate of a mechanism's own laws, in place of the paper's site rates.
    """
    fastest = fastest_site_change(k) if fastest is None else fastest
    by_rates = 0.5 / max(fastest, k.meeting_rate, k.release_rate, 2.0)
    return min(by_rates, _longest_dt_for_scarce_kaib(k))


def _longest_dt_for_scarce_kaib(k: Kinetics) -> float:
    """Where KaiB runs out, a released tetramer idles for a tick, and so does the KaiA it would sequester.

    That may raise KaiA's activity by 0.05 at most.
    """
    capacity, allowed = k.kaia_per_complex * k.kaib, _activity(k, free_kaia(k, k.kaib)) + 0.05
    if k.kaib >= 1 or allowed >= _activity(k, k.kaia) or not k.meeting_rate * k.release_rate:
        return math.inf
    spare = k.half_saturation * allowed / (1 - allowed) - (k.kaia - capacity)
    return max(1e-3, spare / (capacity * k.release_rate))
