"""The default model without exchange, written for the other simulators that benchmark.py times.

Each function builds its model in a folder and returns `run(seed)`, which gives the fraction of U monomers
at each sample. Nothing but U and the count of complexes is observed, so no simulator does needless work.
"""

import importlib.util
import itertools
import subprocess
from pathlib import Path

import numpy as np

HEXAMERS, HOURS, SAMPLES = 2000, 240, 481
RATES = {
    "serine_on": (0, 0.1),
    "serine_off": (0.1, -0.08),
    "threonine_on": (0, 0.5),
    "threonine_off": (0.5, -0.36),
}
CHANGES = {"US": "serine_on", "TD": "serine_on", "SU": "serine_off", "DT": "serine_off"}
CHANGES |= {"UT": "threonine_on", "SD": "threonine_on", "TU": "threonine_off", "DS": "threonine_off"}
MEETING_RATE = RELEASE_RATE = 0.5
LEFT = f"(1.03 - 3.5 * complexes / {HEXAMERS}.0)"  # KaiA per hexamer, where this is positive

RINGS = ["".join(ring) for ring in itertools.combinations_with_replacement("DSTU", 6)]
SPECIES = [f"{ring}_{side}" for ring in RINGS for side in ("free", "bound")]


def _reactions():
    """Reactant, product, a factor, and the site rate that it multiplies, if any."""
    for ring in RINGS:
        for ((old, new), rate), side in itertools.product(CHANGES.items(), ("free", "bound")):
            if old in ring:
                changed = "".join(sorted(ring.replace(old, new, 1)))
                yield f"{ring}_{side}", f"{changed}_{side}", ring.count(old), rate
        if ring.count("S") >= 3:
            yield f"{ring}_free", f"{ring}_bound", MEETING_RATE, None
        if "S" not in ring:
            yield f"{ring}_bound", f"{ring}_free", RELEASE_RATE, None


def _block(name, lines):
    return "\n".join([f"begin {name}", *lines, f"end {name}", ""])


def _rate_laws():
    activity = f"if({LEFT} > 0, {LEFT} / ({LEFT} + 0.3), 0)".replace(" ", "")
    return {name: f"{basal}+({boost})*{activity}" for name, (basal, boost) in RATES.items()}


def bngsim_ssa(folder):
    """Exact simulation of the 168 species, with four rate functions shared by all reactions."""
    import bngsim

    number = {name: index for index, name in enumerate(SPECIES, 1)}
    groups = {
        "complexes": [str(number[name]) for name in SPECIES if name.endswith("bound")],
        "U": [f"{name.count('U')}*{number[name]}" for name in SPECIES if "U" in name],
    }
    blocks = {
        "parameters": ["one 1"],
        "functions": [f"{name}() {law}" for name, law in _rate_laws().items()],
        "species": [f"{name}() {HEXAMERS * (name == 'UUUUUU_free')}" for name in SPECIES],
        "reactions": [f"{number[a]} {number[b]} {n}*{rate or 'one'}" for a, b, n, rate in _reactions()],
        "groups": [f"{name} {','.join(members)}" for name, members in groups.items()],
    }
    text = [
        _block(name, (f"{i} {line}" for i, line in enumerate(lines, 1))) for name, lines in blocks.items()
    ]
    (folder / "clock.net").write_text("".join(text))
    model = bngsim.Model.from_net(str(folder / "clock.net"))
    simulator = bngsim.Simulator(model, method="ssa")

    def run(seed):
        result = simulator.run((0, HOURS), SAMPLES, seed=seed, start="initial")
        return np.asarray(result.observables["U"]) / (6 * HEXAMERS)

    return run


def gillespy2_ssa(folder):
    """The same network in the C++ solver, with the count of complexes as one more species."""
    import gillespy2

    model = gillespy2.Model(name="clock")
    for name in [*SPECIES, "complexes"]:
        model.add_species(gillespy2.Species(name, HEXAMERS * (name == "UUUUUU_free"), mode="discrete"))
    twice_free = f"({LEFT} + abs({LEFT}))"
    for index, (old, new, factor, rate) in enumerate(_reactions()):
        reactants, products, propensity = {old: 1}, {new: 1}, f"{factor} * {old}"
        if rate:
            propensity += " * ({} + ({}) * {free} / ({free} + 0.6))".format(*RATES[rate], free=twice_free)
        else:
            (products if new.endswith("bound") else reactants)["complexes"] = 1
        model.add_reaction(gillespy2.Reaction(f"r{index}", reactants, products, propensity))
    model.timespan(np.linspace(0, HOURS, SAMPLES))
    solver = gillespy2.SSACSolver(model=model, variable=False)

    def run(seed):
        counts = solver.run(seed=seed)[0]
        return sum(name.count("U") * counts[name] for name in SPECIES) / (6 * HEXAMERS)

    return run


def nfsim(folder):
    """Network-free rules on hexamers of six monomers. The state n counts the S monomers."""
    import bngsim

    rules = []
    for ((old, new), rate), m in itertools.product(CHANGES.items(), range(6)):
        step = (new == "S") - (old == "S")
        counts = (
            [(f",n~{n}", f",n~{n + step}") for n in range(7) if 0 <= n + step <= 6] if step else [("", "")]
        )
        rules += [f"C(m{m}~{old}{before}) -> C(m{m}~{new}{after}) {rate}()" for before, after in counts]
    rules += [f"C(n~{n},b~0) -> C(n~{n},b~1) {MEETING_RATE}" for n in range(3, 7)]
    rules += [f"C(n~0,b~1) -> C(n~0,b~0) {RELEASE_RATE}"]
    blocks = {
        "molecule types": [f"C({''.join(f'm{m}~U~T~D~S,' for m in range(6))}n~0~1~2~3~4~5~6,b~0~1)"],
        "seed species": [f"C({''.join(f'm{m}~U,' for m in range(6))}n~0,b~0) {HEXAMERS}"],
        "observables": [
            "Molecules complexes C(b~1)",
            f"Molecules U {' '.join(f'C(m{m}~U)' for m in range(6))}",
        ],
        "functions": [f"{name}() = {law}" for name, law in _rate_laws().items()],
        "reaction rules": rules,
    }
    (folder / "clock.bngl").write_text("".join(itertools.starmap(_block, blocks.items())) + "writeXML()\n")
    bionetgen = Path(importlib.util.find_spec("bionetgen").origin).with_name("bng-linux") / "BNG2.pl"
    subprocess.run(["perl", bionetgen, "clock.bngl"], cwd=folder, check=True, capture_output=True)

    def run(seed):
        with bngsim.NfsimSession(folder / "clock.xml", block_same_complex_binding=False) as session:
            session.initialize(seed)
            return np.asarray(session.simulate(0, HOURS, SAMPLES).observables["U"]) / (6 * HEXAMERS)

    return run
