"""The live page's web server. It takes commands from its own page, and from no other site's."""

import ipaddress
import json
import socket
import sys
from collections.abc import Iterable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from ..errors import KaiError
from ..usercode.loading import explain
from .commands import Commands, OutdatedPage

_MOST_BYTES = 100_000  # in a request
_PROXY_ADVICE = (
    "To use it through a proxy of yours, such as jupyter-server-proxy, start kaiabm app with --proxy-host "
    "and the host in the browser's address bar. The server then still listens on this machine only."
)


class Server(ThreadingTCPServer):
    """`proxies` are the hosts, each with its port if it has one, at which a proxy shows the page."""

    daemon_threads = True

    def __init__(
        self, listener: socket.socket, host: str, commands: Commands, proxies: Iterable[str] = ()
    ) -> None:
        super().__init__(listener.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket, self.commands, self.page = listener, commands, commands.page().encode()
        self._proxies = set(proxies)
        self._names = {host.lower(), *map(_without_port, self._proxies)}
        self.is_private = ipaddress.ip_address(listener.getsockname()[0]).is_loopback

    def is_called(self, host: str) -> bool:
        """Another site can point a name of its own at this machine, but it cannot own a bare address.

        A server that was opened to a network answers to whatever that network calls it.
        """
        name = _without_port(host)
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return not self.is_private or name in self._names or name.rpartition(".")[2] == "localhost"
        return True

    def is_own_page(self, origin: str, host: str) -> bool:
        """Some proxies pass on the Host header that the browser sent, and others put in the server's."""
        return origin.partition("://")[2] in {host, *self._proxies}

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # as when a tab is closed
            super().handle_error(request, client_address)


def _without_port(host: str) -> str:
    return (host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]).lower()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"  # one connection serves every frame
    disable_nagle_algorithm = True
    timeout = 60

    def do_GET(self) -> None:
        if not self._is_for_us():
            return
        if self.path.partition("?")[0].endswith("/"):  # a proxy may leave its prefix on the path
            self._send(HTTPStatus.OK, "text/html", self.server.page)
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "the address of the page must end with /")

    do_HEAD = do_GET

    def do_POST(self) -> None:
        if not self._is_for_us():
            return
        # A browser sends JSON across sites only with a server's leave, and names the site that sends it.
        origin = self.headers.get("Origin")
        foreign = origin is not None and not self.server.is_own_page(origin, self.headers.get("Host", ""))
        if foreign or self.headers.get_content_type() != "application/json":
            self._refuse(
                HTTPStatus.FORBIDDEN, f"Commands are taken only from the live page itself. {_PROXY_ADVICE}"
            )
            return
        try:
            reply = self.server.commands.answer(self.path.rpartition("/")[2], self._request())
        except OutdatedPage as error:
            self._refuse(HTTPStatus.CONFLICT, str(error))
        except (Exception, SystemExit) as error:  # a user's rule may raise anything
            self._refuse(HTTPStatus.BAD_REQUEST, explain(error))
        else:
            self._send(HTTPStatus.OK, "application/json", json.dumps(reply, separators=(",", ":")).encode())

    def _is_for_us(self) -> bool:
        if self.server.is_called(self.headers.get("Host", "")):
            return True
        self._refuse(HTTPStatus.FORBIDDEN, f"Open the page as localhost. {_PROXY_ADVICE}")
        return False

    def _request(self) -> dict[str, Any]:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > _MOST_BYTES:
            raise KaiError(f"a request must state its length, of at most {_MOST_BYTES:,} bytes")
        request = json.loads(self.rfile.read(int(length)))
        if not isinstance(request, dict):
            raise KaiError("a request must be a JSON object")
        return request

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        self._send(status, "text/plain", why.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Content-Security-Policy", "connect-src 'self'; frame-ancestors 'none'")
        if status != HTTPStatus.OK:
            self.send_header("Connection", "close")  # an unread body must not pass for the next request
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Thirty requests a second would flood the terminal."""
