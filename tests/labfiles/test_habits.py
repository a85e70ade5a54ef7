import random

import pytest
from habits import outcome
from hypothesis import given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.slow


@settings(max_examples=100)
@given(st.data())
def test_any_habits_give_the_right_values_or_a_refusal(tmp_path_factory, data):
    found, _, wrong = outcome(
        lambda ways: data.draw(st.sampled_from(ways)), tmp_path_factory.mktemp("habits")
    )
    assert found != "misread", wrong


def test_few_are_refused(tmp_path):
    found = [outcome(random.Random(seed).choice, tmp_path)[0] for seed in range(50)]
    assert found.count("read") >= 45
