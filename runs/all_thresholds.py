"""Every pair of a binding and a release threshold, 900 in all, at infinite N.

python runs/all_thresholds.py results/all-thresholds
"""

import argparse
from pathlib import Path

from kaiabm import plots, sweep

MOST = {"S": 6, "T": 6, "D": 6, "phosphates": 12}
BINDING = [{"bind_on": on, "bind_at": count + 1} for on, most in MOST.items() for count in range(most)]
RELEASE = [{"release_on": on, "release_at": count} for on, most in MOST.items() for count in range(most)]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="the folder to write; the same command resumes from it")
    out = parser.parse_args().out
    table = sweep([b | r for b in BINDING for r in RELEASE], hours=800, engine="mean-field", out=out)
    table["binds at"] = table["bind_at"].astype(str) + " " + table["bind_on"]
    table["releases at"] = table["release_at"].astype(str) + " " + table["release_on"]
    plots.sweep_summary(table, ["binds at", "releases at"]).savefig(out / "summary.png")
    running = table.loc[table["sustained"], ["binds at", "releases at", "period", "amplitude"]]
    print(running.to_string(index=False, float_format="{:.2f}".format))
    print(f"{len(running)} of {len(table)} rules give a sustained rhythm")
