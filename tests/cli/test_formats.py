"""Every command that draws takes --format, and draws with the one palette."""

import re
from pathlib import Path

import pytest
from conftest import RUNS

from kaiabm.cli import parser
from kaiabm.plots import style

GEL = RUNS / "synthetic_gel.csv"
COMMANDS = [
    ["run", "--rule", "SlowSwitch", "--set", "hexamers=20", "--hours", 5, "--seed", 1],
    ["sweep", RUNS / "noise.toml", "--hours", 1, "--workers", 1],
    ["compare", GEL, "--reaction", "no KaiA"],
    ["read", GEL],
]


def test_every_command_that_draws_has_the_option():
    commands = parser()._subparsers._group_actions[0].choices
    without = {name for name, command in commands.items() if "--format" not in command.format_usage()}
    assert without == {"app", "examples", "export"}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_an_svg_has_text_and_only_the_palettes_colours(cli, command):
    cli(*command, "--format", "svg", "--out", "o")
    (picture,) = (file.read_text(encoding="utf-8") for file in Path("o").glob("*.svg"))
    assert "<text" in picture and not list(Path("o").glob("*.png"))
    used = set(re.findall(r"(?:fill|stroke): (#\w{6})", picture))
    assert used and used <= {*style.COLOURS.values(), *style.CATEGORIES, "#ffffff"}
