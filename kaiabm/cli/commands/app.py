"""Watch the clock in a browser, and change its conditions while it runs."""

import errno
import re
import socket
import threading
import warnings
import webbrowser
from argparse import ArgumentParser, Namespace

from ...errors import KaiError
from ...support import checks
from ..options import add_model, experiment_from


def add_arguments(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on (default: 127.0.0.1, this machine only). The page has no login",
    )
    parser.add_argument(
        "--port", type=int, default=8765, help="the port to listen on; 0 takes any free one (default: 8765)"
    )
    parser.add_argument(
        "--proxy-host",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="also accept the page through a proxy at this host, such as jupyter-server-proxy; repeatable. "
        "It does not change where the server listens",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def main(args: Namespace) -> None:
    experiment = experiment_from(args)
    port = checks.whole("--port", args.port, 0, 65535)
    proxies = list(map(_proxy_host, args.proxy_host))
    try:
        listener = socket.create_server(
            (args.host, port), family=socket.AF_INET6 if ":" in args.host else socket.AF_INET
        )
    except OSError as error:
        flag = "--port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "--host or --port"
        raise KaiError(
            f"cannot listen on {args.host} port {port} ({error.strerror}); choose another {flag}"
        ) from None
    with listener:
        from ...app.commands import Commands
        from ...app.server import Server

        server = Server(listener, args.host, Commands(experiment.rule, experiment.parameters), proxies)
        host, port = listener.getsockname()[:2]
        if not server.is_private:
            warnings.warn(f"anyone who can reach {host} can use the page; it has no password", stacklevel=1)
        url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
        print(f"The clock is at {url}. Ctrl-C stops it.", flush=True)
        for proxy in proxies:
            print(
                f"Through jupyter-server-proxy at {proxy}, add proxy/{port}/ to Jupyter's base address.",
                flush=True,
            )
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        server.serve_forever()


def _proxy_host(given: str) -> str:
    """The host and port as a browser sends them, also out of a whole address."""
    found = re.fullmatch(r"(?:https?://)?([\w.-]+|\[[\da-f:]+\])(?::80|:443|(:\d+))?(?:/.*)?", given.lower())
    if not found:
        raise KaiError(f"--proxy-host must be one host, such as hub.example.org, not {checks.shown(given)}")
    return found[1] + (found[2] or "")
