"""Showing figures as pyplot's own are shown, without pyplot keeping them alive.

pyplot holds every figure until it is closed, so a loop fills the memory. Our figures therefore wait outside
it, and join it only when it is about to show its own. A figure that is dropped before then is freed.
That needs pyplot's private register of figures. If that changes, our figures join pyplot when they are made.
"""

import sys
import threading
import weakref
from typing import Any

import matplotlib
from matplotlib.figure import Figure

MAX_HELD = 12
_FILES_ONLY = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
# Not yet shown or closed, in the order in which they were made.
_waiting: weakref.WeakKeyDictionary[Figure, None] = weakref.WeakKeyDictionary()
# The latest of those that are not saved either, so that `overview(series); plt.show()` needs no variable.
_held: list[Figure] = []
_joined: weakref.WeakSet[Figure] = weakref.WeakSet()


def offer(figure: Figure) -> None:
    """Let the next `plt.show()`, or the end of a notebook's cell, show a new figure."""
    if not _on_main_thread():
        return
    _waiting[figure] = None
    if notebook := _notebook():
        if _end_of_cell not in notebook.events.callbacks["post_execute"]:
            notebook.events.register("post_execute", _end_of_cell)
    elif "matplotlib.pyplot" not in sys.modules:
        return
    elif matplotlib.get_backend().lower() in _FILES_ONLY:
        for earlier in list(_joined):  # they have no window, whose closing would free them
            sys.modules["matplotlib.pyplot"].close(earlier)
        return
    elif _register is None:
        _join_pyplot(figure)
        return
    _held.append(figure)
    del _held[:-MAX_HELD]


def let_go(figure: Figure) -> None:
    """From now on, the figure is shown only if its user keeps it."""
    if figure in _held:
        _held.remove(figure)


def withdraw(figure: Figure) -> None:
    let_go(figure)
    _waiting.pop(figure, None)


def show(figure: Figure) -> None:
    """This figure, and none of the others that wait."""
    if _notebook():
        from IPython.display import display

        display(figure)
        return
    from matplotlib import pyplot

    _join_pyplot(figure)
    others = list(_waiting)
    _waiting.clear()
    try:
        pyplot.show()
    finally:
        _waiting.update(dict.fromkeys(others))


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _notebook() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def _end_of_cell() -> None:
    for figure in list(_held):
        show(figure)
    _withdraw_all()


def _withdraw_all() -> None:
    _held.clear()
    _waiting.clear()


def _join_pyplot(figure: Figure) -> None:
    """The user's current figure stays the current one."""
    from matplotlib import pyplot

    withdraw(figure)
    if _register is None:
        if not pyplot.fignum_exists(getattr(figure.canvas.manager, "num", "")):
            pyplot.figure(FigureClass=lambda *args, **options: figure)  # type: ignore[arg-type]
    elif figure.canvas.manager not in _register.figs.values():
        current = _register.get_active()
        pyplot.figure(FigureClass=lambda *args, **options: figure)  # type: ignore[arg-type]
        if current and current.canvas.figure not in _joined:
            _register.set_active(current)
    _joined.add(figure)


def _listen_to_pyplot() -> Any:
    """Hook into the register, since Matplotlib has no hook for `show` or `close`. Returns it, or None."""
    try:
        from matplotlib._pylab_helpers import Gcf

        list_all, close_one, close_all = Gcf.get_all_fig_managers, Gcf.destroy_fig, Gcf.destroy_all
        _ = Gcf.figs, Gcf.get_active, Gcf.set_active
    except (ImportError, AttributeError):
        return None

    def get_all_fig_managers() -> Any:
        if _on_main_thread():
            for figure in list(_waiting):
                _join_pyplot(figure)
        return list_all()

    def destroy_fig(figure: Figure) -> None:
        withdraw(figure)
        close_one(figure)

    def destroy_all() -> None:
        _withdraw_all()
        close_all()

    listeners: list[Any] = [get_all_fig_managers, destroy_fig, destroy_all]
    for listener in listeners:
        setattr(Gcf, listener.__name__, staticmethod(listener))
    return Gcf


_register = _listen_to_pyplot()
