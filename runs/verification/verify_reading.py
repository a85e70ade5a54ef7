"""Write a known table in random combinations of labs' habits, and count how often it is read back right."""

import argparse
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "labfiles"))
from habits import outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=10_000)
    args = parser.parse_args()
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(args.first_seed, args.first_seed + args.files):
            found, _, why = outcome(random.Random(seed).choice, Path(folder))
            counts[found] += 1
            if found == "misread":
                print(f"seed {seed} is misread: {why}")
    for found in ("read", "refused", "misread"):
        print(f"{found}: {counts[found]} of {args.files} ({counts[found] / args.files:.1%})")
    return int(counts["misread"] > 0)


if __name__ == "__main__":
    sys.exit(main())
