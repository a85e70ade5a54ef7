"""Paijmans2017 against the output of its authors' program: means of four runs of 2000 hexamers for 240 h.

Usage, in a clone: python runs/verification/verify_paijmans.py
"""

import json
from pathlib import Path

import pandas as pd
from pytest import approx

from kaiabm import KaiModel, rhythm
from kaiabm.mechanisms import Paijmans2017

REFERENCE = Path(__file__).parents[2] / "tests" / "reference" / "paijmans2017.json"
SETTLING = 48  # hours that the measures leave out
TOLERANCES = {
    "period": {"abs": 0.5},
    "trough": {"abs": 0.02},
    "peak": {"abs": 0.02},
    "ci_atp_per_monomer_per_day": {"rel": 0.05},
    "cii_atp_per_monomer_per_day": {"rel": 0.05},
}


def measures(series):
    late = series[series["hours"] >= SETTLING]
    found, change = rhythm(late, after=0), late.iloc[-1] - late.iloc[0]
    daily = change / 6 / (change["hours"] / 24)
    # The authors' count has every change of ATP to ADP, also by exchange with ADP from the buffer.
    cii = daily["hydrolyse_cii_events"] + daily["take_up_adp_events"]
    cii += daily["gain_phosphate_events"] - daily["lose_phosphate_events"]
    values = found.period, found.trough, found.peak, daily["hydrolyse_ci_events"], cii
    return dict(zip(TOLERANCES, values, strict=True))


def main():
    failed = False
    for case in json.loads(REFERENCE.read_text())["cases"]:
        runs = []
        for seed in range(1, 5):
            model = KaiModel(hexamer_class=Paijmans2017, rng=seed, **case["parameters"])
            model.run(240)
            runs.append(model.timeseries())
        ours = pd.DataFrame(map(measures, runs)).mean()
        holds = [ours[name] == approx(case["mean"][name], **allowed) for name, allowed in TOLERANCES.items()]
        print(case["parameters"] or "defaults")
        print(pd.DataFrame({"ours": ours, "theirs": case["mean"], "holds": holds}, index=ours.index).round(3))
        course = (sum(runs) / len(runs)).set_index("hours").loc[case["hours"]]
        gap = max(abs(course[form] - case[form]).max() for form in "UTDS")
        print(f"largest gap in U, T, D or S over the first 48 h: {gap:.3f}\n")
        failed |= not all(holds)
    return failed


if __name__ == "__main__":
    raise SystemExit(main())
