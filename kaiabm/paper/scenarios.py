"""What the paper's text describes without a figure."""

from ..analysis.rhythm import rhythm
from ..plots.style import COLOURS, category, finish
from .panels import Y_LABELS, Panel, blank, family, stacked
from .trials import SHOWN_HOURS, Bench


def _binding_on(bench: Bench, form: str) -> Panel:
    """A ring can then meet both thresholds, which needs a shorter tick."""
    settings = {f"{count} {form}": {"bind_on": form, "bind_at": count, "dt": 0.025} for count in range(1, 6)}
    return family(bench, f"Binding on {form} monomers, release at no S", settings)


def bind_on_t(bench: Bench) -> Panel:
    return _binding_on(bench, "T")


def bind_on_d(bench: Bench) -> Panel:
    return _binding_on(bench, "D")


def release_on_phosphates(bench: Bench) -> Panel:
    settings = {f"at most {count}": {"release_on": "phosphates", "release_at": count} for count in range(4)}
    return family(bench, "Binding on three S, release on total phosphates", settings)


def release_at_one(bench: Bench) -> Panel:
    return family(bench, "Release with one S left", {"no S": {}, "one S": {"release_at": 1}})


def no_exchange(bench: Bench) -> Panel:
    return family(bench, "Monomer exchange", {"with": {}, "without": {"exchange_rate": 0}})


def kaia_per_complex(bench: Bench) -> Panel:
    settings = {f"{count:g}": {"kaia_per_complex": count} for count in (1, 2, 3, 3.5, 4, 6)}
    return family(bench, "KaiA dimers held per complex", settings)


def kaia_added(bench: Bench) -> Panel:
    """Halfway from the second peak to the next trough. The runs share a seed, so they agree until then."""
    figure, axes = blank("KaiA added in mid-dephosphorylation")
    found = rhythm(bench.long_series())
    peak = found.peak_times[1] if found.sustained else SHOWN_HOURS / 3
    at = round((peak + min((time for time in found.trough_times if time > peak), default=peak)) / 2)
    runs = {}
    for index, factor in enumerate((1, 2, 3)):
        model = bench.run(at)
        model.update(kaia=factor * bench.defaults.kaia)
        model.run(48)
        series = runs[f"{factor}× KaiA from {at} h"] = model.timeseries()
        axes.plot(
            series["hours"],
            series["phosphorylated"],
            label=f"raised to {factor}×" if factor > 1 else "none added",
            **category(index),
        )
    axes.axvline(at, color=COLOURS["guide"], linestyle=":", label="KaiA added")
    finish(axes, Y_LABELS["phosphorylated"])
    return figure, stacked(runs)
