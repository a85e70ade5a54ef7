"""Write a known table in random combinations of labs' habits, and count how often it is read back right.

Each file that is read is then read again by the layout that was guessed for it, which must give the same.
"""

import argparse
import random
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from kaiabm import read_measurements

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "labfiles"))
from habits import outcome


def reads_alike_by_its_layout(path):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = read_measurements(path, "all")
        path.with_name("layout.toml").write_text(table.attrs["layout"], encoding="utf-8")
        return read_measurements(path, "all", layout=path.with_name("layout.toml")).equals(table)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=10_000)
    args = parser.parse_args()
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(args.first_seed, args.first_seed + args.files):
            found, path, why = outcome(random.Random(seed).choice, Path(folder))
            if found == "read" and not reads_alike_by_its_layout(path):
                found, why = "misread", "its layout gives another table"
            counts[found] += 1
            if found == "misread":
                print(f"seed {seed} is misread: {why}")
    for found in ("read", "refused", "misread"):
        print(f"{found}: {counts[found]} of {args.files} ({counts[found] / args.files:.1%})")
    return int(counts["misread"] > 0)


if __name__ == "__main__":
    sys.exit(main())
