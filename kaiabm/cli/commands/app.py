"""Watch the clock live in a browser."""

import os
import socket
import threading
import warnings
import webbrowser
from argparse import ArgumentParser, Namespace

from ...errors import KaiError, import_extra
from ...support import checks
from ..options import add_model, experiment_from


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--host", default="127.0.0.1", help="default: 127.0.0.1, this machine only")
    parser.add_argument("--port", type=int, default=8765, help="default: 8765")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def main(args: Namespace) -> None:
    experiment = experiment_from(args)
    port = checks.whole("--port", args.port, 0, 65535)
    try:
        listener = socket.create_server(
            (args.host, port), family=socket.AF_INET6 if ":" in args.host else socket.AF_INET
        )
    except OSError as error:
        raise KaiError(
            f"cannot listen on {args.host} port {port} ({error.strerror}); choose another --port"
        ) from None
    # Solara reads its settings on import. Left alone, it would report usage to its makers.
    os.environ.update(
        SOLARA_APP="kaiabm.app.page", SOLARA_MODE="production", SOLARA_TELEMETRY_MIXPANEL_ENABLE="false"
    )
    for noise in (".*rules of hooks", "Cookies with samesite"):  # Solara's advice to Mesa and to hosts
        warnings.filterwarnings("ignore", f"(?s){noise}")
    with listener:
        import_extra("solara", "app")
        uvicorn = import_extra("uvicorn", "app")
        from ...app.live import LiveModel
        from ...usercode.loading import load_rule

        LiveModel.rule, LiveModel.settings = load_rule(experiment.rule), experiment.parameters
        LiveModel().step()  # compiles the kernels, and shows here what is wrong with the rule or settings
        host, port = listener.getsockname()[:2]
        if not host.startswith("127.") and host != "::1":
            warnings.warn(f"anyone who can reach {host} can use the page; it has no password", stacklevel=1)
        config = uvicorn.Config(
            "solara.server.starlette:app", log_level="warning", timeout_graceful_shutdown=2
        )
        config.load()
        url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
        print(f"The clock is at {url}. Ctrl-C stops it.", flush=True)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        uvicorn.Server(config).run([listener])
