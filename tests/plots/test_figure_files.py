"""Figures as files: text stays text, pictures can be printed, and saving again changes nothing."""

import io
import re
from xml.etree import ElementTree

import matplotlib
import pytest
from conftest import ran
from matplotlib.backends.backend_pdf import PdfPages
from PIL import Image

from kaiabm import KaiError, plots
from kaiabm.plots import style

TITLE = "<b>costs $1 & $2</b>"


@pytest.fixture(scope="module")
def series():
    return ran(20, hexamers=50).timeseries()


def laid_out():
    """With all that Matplotlib's layout moves."""
    figure = style.new_figure(4, 3, TITLE)
    top, bottom = figure.subfigures(2)
    top.colorbar(top.subplots().imshow([[0, 1]]))
    axes = bottom.subplots()
    axes.plot([0, 1], label="a line")
    style.finish(axes, "Height")
    return figure


def saved(figure, ending):
    file = io.BytesIO()
    figure.savefig(file, format=ending)
    return file.getvalue()


def test_text_stays_text(series, tmp_path):
    settings = dict(matplotlib.rcParams.find_all("fonttype|dpi"))
    figure = plots.overview(series, TITLE)
    figure.savefig(tmp_path / "a.SVG")
    words = [text.text for text in ElementTree.parse(tmp_path / "a.SVG").iterfind(".//{*}text")]
    assert TITLE in words and "Time (h)" in words
    style.save(figure, tmp_path / "a.pdf")
    fonts = re.findall(rb"/Subtype /(Type3|CIDFontType2)", (tmp_path / "a.pdf").read_bytes())
    assert set(fonts) == {b"CIDFontType2"}
    assert dict(matplotlib.rcParams.find_all("fonttype|dpi")) == settings


def test_a_page_of_a_book_is_drawn_for_the_fonts_that_the_book_embeds(tmp_path):
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(tmp_path / "book.pdf") as book:
        book.savefig(style.new_figure(2, 1, "i"))
    content = (tmp_path / "book.pdf").read_bytes()
    assert b"/Type3" in content and b"(i)" in content  # TrueType would take two bytes a letter


def test_a_png_is_at_print_resolution_unless_the_user_says_otherwise(tmp_path):
    style.save(laid_out(), tmp_path / "print.png")
    laid_out().savefig(tmp_path / "screen.png", dpi=50)
    with Image.open(tmp_path / "print.png") as printed, Image.open(tmp_path / "screen.png") as screen:
        assert printed.size == (1200, 900) and screen.size == (200, 150)


@pytest.mark.parametrize("ending", ["png", "svg", "pdf"])
def test_the_same_figure_gives_the_same_bytes(ending, monkeypatch):
    figure = laid_out()
    first = saved(figure, ending)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")  # Matplotlib's idea of today
    assert saved(figure, ending) == first
    assert saved(laid_out(), ending) == first


def test_the_overview_draws_variables_but_no_other_columns(series):
    own = series.assign(
        my_shape_half_open=0.25, my_shape_shut=0.75, my_count=3, nucleotide_0=1, nucleotide_1=0
    )
    legends = [axes.get_legend() for axes in plots.overview(own).axes[3:]]
    assert [legend.get_title().get_text() for legend in legends] == ["my_shape", "nucleotide"]
    assert [text.get_text() for text in legends[0].texts] == ["half_open", "shut"]


def test_the_overview_refuses_other_tables(series):
    with pytest.raises(KaiError, match="time series"):
        plots.overview(series.drop(columns="hours"))
