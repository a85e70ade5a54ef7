"""The command line. Commands import the scientific stack only after their arguments have been checked."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..errors import KaiError
from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 some of the work failed, 2 refused, 130 interrupted."""
    args = parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that cannot show µ or ± must not stop a run
    with warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, set())
        try:
            module, function = args.handler.split(":")
            return getattr(importlib.import_module(f".{module}", __name__), function)(args) or 0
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
            return 2 if isinstance(error, KaiError | OSError) else 1


def _explain(error: Exception) -> str:
    if isinstance(error, KaiError) and "kaiabm.usercode.loading" not in sys.modules:
        return str(error)
    from ..usercode.loading import explain

    return explain(error) + (
        "" if isinstance(error, KaiError | OSError) else ". KAIABM_TRACEBACK=1 shows more"
    )


def _show_warning(shown: set[str], message: Any, *args: Any, **kwargs: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(f"kaiabm: warning: {message}", file=sys.stderr)
