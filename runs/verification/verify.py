"""Agents, kernels, mean field and an outside simulator, held against each other. About 45 minutes.

    pip install '.[sbml]' bngsim
    python runs/verification/verify.py results/verify [--only parameters mechanisms reactions ...]

The exit status is 1 if two of them disagree. docs/verification/simulation.md gives the method.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import bngsim
import numpy as np
import pandas as pd
from scipy import stats

from kaiabm import Hexamer, KaiModel, mean_field, mechanisms, rhythm
from kaiabm.chemistry import parameters, rates
from kaiabm.plots.style import COLOURS, category, new_figure
from kaiabm.theory.sbml import to_sbml
from runs.rules import Hill
from runs.verification.random_mechanisms import LAWS, MIXED_START, REACTIONS, random_mechanism, shares

PARTS = ("parameters", "mechanisms", "reactions", "sbml", "convergence")
FALSE_ALARM = 0.01  # for all the statistical tests of one part together
HOURS, FEW, MANY = 16, 40, 20_000
FINE_DT = 0.005  # against methods without ticks
ODE = {"method": "ode", "jacobian": "fd", "codegen": False}  # compiling takes longer than these short runs
ODE_TOLERANCE = 1e-3


def random_setting(rng):
    """Rates within a factor of two of a preset's; KaiB runs out in about a quarter of the sets."""

    def near(value, factor=2.0):
        return float(value * factor ** rng.uniform(-1, 1))

    preset = rates.PRESETS[rng.choice(list(rates.PRESETS))]
    counted = str(rng.choice(["S", "S", "T", "D", "phosphates"]))
    bind_at = int(rng.integers(4, 8) if counted == "phosphates" else rng.integers(1, 3))
    return {
        "hexamer_class": Hill if rng.random() < 0.25 else Hexamer,
        "rates": {name: (near(basal), near(boost)) for name, (basal, boost) in preset.items()},
        "kaia": near(1.03),
        "kaib": float(rng.choice([0.15, 1.0, 1.5, 3.0])),
        "concentration": near(1, 3),
        "kaia_half_saturation": near(0.3),
        "kaia_per_complex": near(3),
        "bind_on": counted,
        "bind_at": bind_at,
        "release_on": counted,
        "release_at": int(rng.integers(bind_at)),
        "bind_rate": near(0.5),
        "release_rate": near(0.5),
        "exchange_rate": near(0.7, 3),
        "atp_fraction": float(rng.uniform(0.5, 1)),
        "sample_every": HOURS / 2,
    }


def series(rng, hours=HOURS, **values):
    model = KaiModel(rng=int(rng.integers(2**62)), **values)
    model.run(hours)
    return model.timeseries()


def ours(rng, runs, **values):
    """A row per run: each of `observed`, halfway and at the end."""
    return np.array([flat(series(rng, **values)) for _ in range(runs)])


def observed(table):
    return shares(table).join(table.filter(regex="^ligand_free$|_events$"))


def flat(table):
    return observed(table)[1:].to_numpy().ravel().round(9)


def outside(values, hours=HOURS, samples=3, **options):
    values = dict(values)
    rule = values.pop("hexamer_class")
    columns = observed(mean_field(0, hexamer_class=rule)).columns
    with tempfile.TemporaryDirectory() as folder:
        text = to_sbml(parameters.make(values, parameters.for_class(rule)), rule)
        Path(folder, "clock.xml").write_text(text, encoding="utf-8")
        simulator = bngsim.Simulator(bngsim.Model.from_sbml(f"{folder}/clock.xml"), **options)

    def run(**more):
        found = simulator.run((0, hours), samples, start="initial", **more).expressions
        return flat(pd.DataFrame({name: found[name] for name in columns}))

    return run


def same_law(a, b):
    """Welch's test for the means and Kolmogorov-Smirnov for the shapes."""
    varies = (np.ptp(a, axis=0) > 0) & (np.ptp(b, axis=0) > 0)
    means = stats.ttest_ind(a[:, varies], b[:, varies], equal_var=False).pvalue
    return {"means": means, "shapes": stats.ks_2samp(a, b, method="asymp").pvalue}


def same_mean(sample, infinite, release_rate):
    """Student's test against the mean field's table.

    Where KaiB has run out, the share of complexes hardly varies, so two small effects must be allowed for.
    KaiB comes in whole tetramers, and that released in the last tick has had no turn to bind again.
    """
    waiting = release_rate * FINE_DT * (1 - infinite["kaic_free"]) * (infinite["kaib_free"] < 1e-3)
    allowed = flat((0 * observed(infinite)).assign(kaic_free=waiting))
    gap = np.maximum(0, np.abs(sample.mean(axis=0) - flat(infinite)) - allowed)
    return {"means": 2 * stats.t.sf(gap / np.hypot(stats.sem(sample), 1 / MANY), len(sample) - 1)}


def p_values(kernels_against):
    """Each comparison has a control, in which the kernels phosphorylate 10 % too slowly."""
    return pd.DataFrame(
        (
            (against, control, test, p)
            for control in (False, True)
            for against, tests in kernels_against(0.9 if control else 1).items()
            for test, chances in tests.items()
            for p in chances
        ),
        columns=["against", "control", "test", "p"],
    )


def compare_parameters(rng):
    """The p-values of one random set, and how far the two ODE solvers are apart."""
    setting = random_setting(rng)
    small, large = setting | {"hexamers": FEW}, setting | {"hexamers": MANY, "dt": FINE_DT}
    unshuffled = small | {"exchange_rate": 0, "dt": FINE_DT}
    exact = outside(unshuffled, method="ssa")
    agents = ours(rng, 150, engine="agents", **small)
    exact_runs = np.array([exact(seed=int(seed)) for seed in rng.integers(1, 2**31, 150)])
    infinite = mean_field(HOURS, **large)

    def kernels_against(speed):
        atp = {"atp_fraction": setting["atp_fraction"] * speed}
        return {
            "agents": same_law(ours(rng, 1000, **small | atp), agents),
            "bngsim SSA": same_law(ours(rng, 1000, **unshuffled | atp), exact_runs),
            "mean field": same_mean(ours(rng, 30, **large | atp), infinite, setting["release_rate"]),
        }

    gap = np.abs(outside(large, **ODE)() - flat(infinite)).max()
    return p_values(kernels_against).assign(ode_gap=gap)


def compare_mechanism(rng):
    """The p-values of one random mechanism. Each law is replaced in two of three; half read ring order."""
    laws = [law for law in LAWS if rng.random() < 2 / 3]
    cls = random_mechanism(int(rng.integers(2**31)), laws, ordered=rng.random() < 0.5)
    setting = {"hexamer_class": cls, "hours": 3, "sample_every": 1.5, "initial": MIXED_START}
    setting["kaib"] = float(rng.choice([0.2, 1.5, 1.5, 1.5]))
    small, large = setting | {"hexamers": FEW, "dt": 0.25}, setting | {"hexamers": MANY, "dt": FINE_DT}
    agents, infinite = ours(rng, 80, engine="agents", **small), mean_field(**large)
    return p_values(
        lambda speed: {
            "agents, any mechanism": same_law(ours(rng, 400, atp_fraction=speed, **small), agents),
            "mean field, any mechanism": same_mean(
                ours(rng, 20, atp_fraction=speed, **large), infinite, parameters.DEFAULTS.release_rate
            ),
        }
    )


def compare_reactions(rng):
    """The same for a mechanism with reactions, and how far bngsim's ODE solution is from its mean field."""
    reactions = [str(group) for group in rng.choice(REACTIONS, rng.integers(1, 3), replace=False)]
    laws = [law for law in LAWS if law != "transitions" and rng.random() < 2 / 3]
    cls = random_mechanism(int(rng.integers(2**31)), laws, reactions=reactions)
    setting = {"hexamer_class": cls, "sample_every": 1.5, "initial": MIXED_START}
    setting |= {"kaib": float(rng.choice([0.3, 2, 2])), "concentration": float(rng.uniform(0.5, 2))}
    if setting["kaib"] < 2 and "complexes" in reactions:
        setting["bind_rate"] = 0  # in a simulation, the reaction would get the last KaiB before this stage
    small, large = setting | {"hexamers": FEW, "dt": 0.25}, setting | {"hexamers": MANY, "dt": FINE_DT}
    agents, infinite = ours(rng, 60, hours=3, engine="agents", **small), mean_field(3, **large)

    def kernels_against(speed):
        few, many = (
            ours(rng, runs, hours=3, atp_fraction=speed, **size) for runs, size in ((400, small), (20, large))
        )
        return {
            "agents, reactions": same_law(few, agents),
            "mean field, reactions": same_mean(many, infinite, parameters.DEFAULTS.release_rate),
        }

    if "monomers" in reactions:  # bngsim takes minutes for these networks, so the tests give it a smaller one
        return p_values(kernels_against)
    exported = setting | {"hexamers": 10**6}
    gap = np.abs(outside(exported, 3, **ODE)() - flat(mean_field(3, **exported))).max()
    return p_values(kernels_against).assign(ode_gap=gap)


def statistics(compare, generators):
    """Make so many comparisons, print a summary, and return all tests."""
    found = []
    for number, rng in enumerate(generators, 1):
        found.append(compare(rng).assign(set=number))
        print(f"set {number} of {len(generators)}", flush=True)
    tests = pd.concat(found)
    level = FALSE_ALARM / (~tests["control"]).sum()
    tests["rejected"] = tests["p"] < level
    real = tests[~tests["control"]].groupby("against")
    summary = real.agg(tests=("p", "size"), least_p=("p", "min"), failed=("rejected", "sum"))
    caught = tests[tests["control"]].groupby(["against", "set"])["rejected"].any().groupby("against").sum()
    print(summary.assign(controls_caught=caught))
    print(f"A test fails at p < {level:.1e}, for a false alarm in {FALSE_ALARM:.0%} of whole runs at most.")
    if "ode_gap" in tests:
        print(f"Mean field against bngsim's ODE: largest gap {tests['ode_gap'].max():.1e}")
    return tests


def exported_gap(name):
    """How far bngsim's ODE solution of a shipped mechanism is from the mean field, over two days."""
    values = {"hexamer_class": getattr(mechanisms, name), "sample_every": 2}
    theirs = outside(values, 48, 25, **ODE)()
    gap = np.abs(theirs - flat(mean_field(48, **values))).max()
    print(f"{name}: SBML against the mean field, largest gap {gap:.1e}", flush=True)
    return gap


def convergence(rng):
    """The default model against its mean field: the period by dt, and the first day's course by N."""
    rows, course = [], mean_field(24)["U"]
    for dt in (0.01, 0.05, 0.1, 0.25, 0.5):
        periods = [rhythm(series(rng, 480, hexamers=100_000, dt=dt)).period for _ in range(8)]
        rows.append(("dt", dt, np.mean(periods), stats.sem(periods)))
    for hexamers in (100, 1000, 10_000, 100_000, 1_000_000):
        runs = (series(rng, 24, hexamers=hexamers, dt=0.01) for _ in range(20))
        gaps = [np.sqrt(((run["U"] - course) ** 2).mean()) for run in runs]
        rows.append(("hexamers", hexamers, np.mean(gaps), stats.sem(gaps)))
    return pd.DataFrame(rows, columns=["axis", "at", "value", "error"])


def plot(tests, steps):
    figure = new_figure(13, 4)
    chances, by_dt, by_size = figure.subplots(1, 3)
    for index, (against, p) in enumerate(
        tests.query("not control and test == 'means'").groupby("against")["p"]
    ):
        chances.ecdf(p, label=against, **category(index))
    chances.axline((0, 0), slope=1, color=COLOURS["guide"], linestyle=":", label="expected by chance")
    chances.set(xlabel="p-value of a test of means", ylabel="Share of tests", title="The kernels against")
    dt, size = (steps[steps["axis"] == axis] for axis in ("dt", "hexamers"))
    by_dt.errorbar(
        dt["at"], dt["value"], dt["error"], fmt="o", color=COLOURS["ink"], label="100,000 hexamers, mean ± SE"
    )
    by_dt.axhline(rhythm(mean_field(480)).period, color=COLOURS["guide"], linestyle=":", label="mean field")
    by_dt.set(xlabel="dt (h)", ylabel="Period (h)", xscale="log", title="Convergence in dt")
    by_size.errorbar(
        size["at"], size["value"], size["error"], fmt="o", color=COLOURS["ink"], label="mean ± SE"
    )
    law = size["value"].iloc[0] * np.sqrt(size["at"].iloc[0] / size["at"])
    by_size.loglog(size["at"], law, ":", color=COLOURS["guide"], label="1 / √N")
    by_size.set(xlabel="Hexamers", ylabel="RMS gap in U to the mean field, 24 h", title="Convergence in N")
    for axes in figure.axes:
        axes.legend(frameon=False)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART")
    parser.add_argument("--sets", type=int, default=16)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.out.exists():
        parser.error(f"{args.out} exists; name another folder")
    args.out.mkdir(parents=True)
    warnings.filterwarnings("ignore", "dt = ")  # agents and kernels must agree at any tick
    warnings.filterwarnings("ignore", ".* has no effect, since Hill")
    last, *generators = np.random.default_rng(args.seed).spawn(3 * args.sets + 1)
    found = []
    for index, compare in enumerate((compare_parameters, compare_mechanism, compare_reactions)):
        if PARTS[index] in args.only:
            found.append(statistics(compare, generators[index * args.sets : (index + 1) * args.sets]))
    gaps = [tests["ode_gap"].max() for tests in found if "ode_gap" in tests]
    if "sbml" in args.only:
        gaps += [exported_gap(name) for name in mechanisms.__all__ if name != "Paijmans2017"]
    if found:
        pd.concat(found).to_csv(args.out / "tests.csv", index=False)
    if "convergence" in args.only:
        steps = convergence(last)
        steps.to_csv(args.out / "convergence.csv", index=False)
        print(steps.to_string(index=False))
        if found:
            plot(pd.concat(found), steps).savefig(args.out / "verification.png", dpi=110)
    rejected = any((tests["rejected"] & ~tests["control"]).any() for tests in found)
    return int(rejected or not all(gap < ODE_TOLERANCE for gap in gaps))


if __name__ == "__main__":
    sys.exit(main())
