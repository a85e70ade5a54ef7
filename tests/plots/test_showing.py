"""Figures show where people look for them, once, and are freed when dropped."""

import gc
import sys
import types
import weakref

import matplotlib.pyplot as plt
import pytest
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg

from kaiabm.plots import showing
from kaiabm.plots.style import new_figure


@pytest.fixture
def screen(monkeypatch):
    """A backend whose user closes each window at once. Yields the titles of what was shown."""
    shown = []

    class Window(FigureManagerBase):
        def show(self):
            shown.append(self.canvas.figure.get_suptitle())
            plt.close(self.num)

    class Canvas(FigureCanvasAgg):
        manager_class = Window

    monkeypatch.setitem(sys.modules, "test_screen", types.SimpleNamespace(FigureCanvas=Canvas))
    plt.close("all")
    plt.switch_backend("module://test_screen")
    yield shown
    plt.close("all")
    plt.switch_backend("agg")


def titled(title):
    return new_figure(1, 1, title)


def survivors(use):
    references = []
    for _ in range(2 * showing.MAX_HELD):
        figure = titled("in a loop")
        use(figure)
        references.append(weakref.ref(figure))
    del figure
    gc.collect()
    return sum(reference() is not None for reference in references)


def test_pyplot_shows_each_once_whether_it_was_kept_or_saved(screen, tmp_path):
    titled("dropped")
    kept = titled("saved")
    kept.savefig(tmp_path / "a.svg")
    plt.close(titled("closed"))
    gc.collect()
    plt.show()
    plt.show()
    assert screen == ["dropped", "saved"]
    titled("closed with the rest")
    plt.close("all")
    plt.show()
    assert len(screen) == 2


def test_a_figure_shows_itself_alone_and_again(screen):
    _, second = titled("first"), titled("second")
    second.show()
    second.show()
    plt.show()
    assert screen == ["second", "second", "first"]


def test_the_users_own_figure_stays_current(screen):
    own = plt.figure()
    titled("ours")
    plt.get_figlabels()
    assert plt.gcf() is own


@pytest.mark.slow
def test_a_loop_leaks_nothing_where_there_is_a_screen(screen, tmp_path):
    assert survivors(lambda figure: figure.savefig(tmp_path / "a.svg")) == 0
    assert survivors(lambda figure: figure.show()) == 0
    assert survivors(lambda figure: None) == showing.MAX_HELD


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_a_loop_leaks_nothing_where_there_is_none(screen):
    plt.switch_backend("agg")
    assert survivors(lambda figure: figure.show()) <= 1
    assert survivors(lambda figure: None) == 0


def test_figures_still_show_if_pyplots_register_changes(screen, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib._pylab_helpers", None)
        register = showing._listen_to_pyplot()
    assert register is None
    monkeypatch.setattr(showing, "_register", register)
    titled("first")
    plt.close(titled("closed"))
    plt.show()
    second = titled("second")
    second.show()
    second.show()
    assert screen == ["first", "second", "second"]


CELLS = [
    ("titled()", 1),
    ("figure = titled()", 1),
    ("figure", 1),
    ("titled().show()", 1),
    ("for _ in range(3): titled()", 3),
    ("for _ in range(3): titled().savefig('a.svg')", 0),
    ("titled(); plt.show()", 1),
    ("plt.plot([0, 1]);", 1),
]


@pytest.mark.slow
def test_a_notebook_shows_each_once(tmp_path, monkeypatch):
    """Twice over, since pyplot's first figure changes how a notebook displays them."""
    pytest.importorskip("ipykernel")
    from jupyter_client.manager import start_new_kernel

    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    kernel, client = start_new_kernel(cwd=tmp_path)

    def pictures(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=200)
        assert reply["content"]["status"] == "ok", reply["content"]
        return sum("image/png" in message["content"].get("data", {}) for message in messages)

    try:
        pictures("import matplotlib.pyplot as plt; from kaiabm.plots.style import new_figure")
        pictures("def titled(): return new_figure(1, 1, 'a title').subplots().figure")
        assert [(code, pictures(code)) for code, _ in 2 * CELLS] == 2 * CELLS
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
