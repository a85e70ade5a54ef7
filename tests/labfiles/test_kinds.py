"""An invented file for each kind of spreadsheet, with its right values in kinds/expected.json."""

import json
from pathlib import Path

import pytest

from kaiabm import read_measurements

KINDS = Path(__file__).with_name("kinds")
EXPECTED = json.loads((KINDS / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_each_kind_reads_right(case):
    table = read_measurements(KINDS / case["file"], **case.get("arguments", {}))
    if "reactions" in case:
        assert table["reaction"].nunique() == case["reactions"]
        return
    shift = table["hours"][0] - case["hours"][0] if case.get("any_origin") else 0
    assert list(table["hours"] - shift) == pytest.approx(case["hours"], abs=1e-6)
    for name, values in case["columns"].items():
        assert list(table[name]) == pytest.approx(values, abs=1e-5), name
