"""The command line. Commands import the scientific stack only after their arguments have been checked."""

import argparse
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..errors import KaiError
from ..version import __version__

COMMANDS = (  # each is a file in commands/
    *("run", "inspect", "app", "sweep", "cycle", "pulse", "entrain", "reproduce"),
    *("read", "compare", "fit", "score", "periods", "export", "examples"),
)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="kaiabm", description="An agent-based model of the KaiABC circadian clock."
    )
    top.add_argument("--version", action="version", version=f"kaiabm {__version__}")
    subparsers = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        command = importlib.import_module(f"{__name__}.commands.{name}")
        about = command.__doc__ or ""
        # Abbreviated options would stop working whenever a similar one is added.
        sub = subparsers.add_parser(
            name, help=about.partition("\n")[0], description=about, allow_abbrev=False
        )
        sub.set_defaults(handler=command.main)
        command.add_arguments(sub)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 some of the work failed or could not be written, 2 refused, 130 interrupted."""
    args = parser().parse_args(argv)
    if argv is None:  # the process is ours, and its imports make many objects that stay to the end
        gc.set_threshold(20_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that cannot show µ or ± must not stop a run
    with warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, set())
        try:
            return args.handler(args) or 0
        except KeyboardInterrupt:
            hint = "; the same command resumes the sweep" if args.command == "sweep" else ""
            print(f"kaiabm: interrupted{hint}", file=sys.stderr)
            return 130
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except Exception as error:
            if os.environ.get("KAIABM_TRACEBACK"):
                raise
            print(f"kaiabm: error: {_explain(error)}", file=sys.stderr)
            return 2 if isinstance(error, KaiError) else 1


def _explain(error: Exception) -> str:
    if isinstance(error, KaiError) and "kaiabm.usercode.loading" not in sys.modules:
        return str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        hint = (
            ". Is the file read-only, or open in another program?"
            if isinstance(error, PermissionError)
            else ""
        )
        return f"{error.filename}: {error.strerror}{hint}"
    from ..usercode.loading import explain

    return explain(error) + (
        "" if isinstance(error, KaiError | OSError) else ". KAIABM_TRACEBACK=1 shows more"
    )


def _show_warning(shown: set[str], message: Any, *args: Any, **kwargs: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(f"kaiabm: warning: {message}", file=sys.stderr)
