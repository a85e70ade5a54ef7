"""What is drawn together can be told apart by every reader, and in grey print."""

import itertools

import pytest
from coloraide import Color

from kaiabm.plots import style

CURVES = [("phosphorylated", "U", "T", "D", "S"), ("kaic_free", "kaibc", "kaiabc", "S")]
TOGETHER = [*CURVES, ("U", "T", "D", "S", "bound", "ink")]
PALETTES = [[style.COLOURS[name] for name in names] for names in TOGETHER] + [style.CATEGORIES]
VISIONS = [None, "protan", "deutan", "tritan"]
# In CIEDE2000, where about 2 is the least that can be seen side by side.
PLAINLY_DIFFERENT = 15


def seen(colour, vision):
    return Color(colour).filter(vision).fit("srgb") if vision else Color(colour)


def least_difference(colours, vision):
    pairs = itertools.combinations([seen(colour, vision) for colour in colours], 2)
    return min(a.delta_e(b, method="2000") for a, b in pairs)


@pytest.mark.parametrize("vision", VISIONS)
@pytest.mark.parametrize("colours", PALETTES)
def test_colours_differ_under_simulated_colour_blindness(colours, vision):
    assert least_difference(colours, vision) >= PLAINLY_DIFFERENT


def test_the_check_fails_plain_red_and_green():
    assert least_difference(["#1a9641", "#d7191c"], "deutan") < PLAINLY_DIFFERENT


@pytest.mark.parametrize("colours", [*PALETTES[:2], style.CATEGORIES])
def test_curves_differ_in_lightness(colours):
    lightness = sorted(Color(colour).get("lab.l") for colour in colours)
    assert min(b - a for a, b in itertools.pairwise(lightness)) >= 6


@pytest.mark.parametrize("names", CURVES)
def test_curves_differ_in_dashes_and_markers(names):
    assert len({style.look(name)["linestyle"] for name in names}) == len(names)
    assert len({style.MARKERS[name] for name in names}) == len(names)


def test_categories_stay_distinct_when_the_colours_run_out():
    looks = [style.category(index) for index in range(36)]
    assert len({look["linestyle"] for look in looks[:6]}) == 6
    assert len({tuple(look.values()) for look in looks}) == 36
