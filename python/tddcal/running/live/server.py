# SPDX-License-Identifier: GPL-3.0-or-later
"""Serves the page, the status and the metrics on loopback, from threads of its own."""

import json
import re
import threading
import uuid
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ...errors import InputError
from ...results import plain
from ..radio.diagnosis import can_calibrate
from .history import History
from .metrics import Metrics
from .monitor import Monitor
from .site import site_of

_PAGE = Path(__file__).parent / "page"
_JSON = "application/json"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Any other name may be an attacker's that resolves to loopback. A tunnel may have any port.
_OWN_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MOST_CONNECTIONS = 64
_SWITCH = {b"true": True, b"false": False}


class _Handler(BaseHTTPRequestHandler):
    server: "LiveServer"
    timeout = 5

    def log_message(self, *_: Any) -> None:
        pass

    def do_GET(self) -> None:
        if not self._is_welcome():
            return
        server, url = self.server, urlsplit(self.path)
        if url.path in server.files:
            self._answer(*server.files[url.path])
        elif url.path not in ("/metrics", "/status.json", "/live.json"):
            self._refuse(HTTPStatus.NOT_FOUND, "see /, /status.json and /metrics")
        elif server.monitor.is_stale():
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, "the lab's status has stopped")
        elif url.path == "/metrics":
            self._answer(*server.metrics.encoded(self.headers.get("Accept", "")))
        elif url.path == "/status.json":
            self._answer(server.status_json().encode(), _JSON)
        else:
            self._answer_page(dict(parse_qsl(url.query)))

    def do_PUT(self) -> None:
        if not self._is_welcome():
            return
        length = self.headers.get("Content-Length")
        wanted = _SWITCH.get(self.rfile.read(int(length))) if length in ("4", "5") else None
        if self.path != "/calibrating":
            self._refuse(HTTPStatus.NOT_FOUND, "only /calibrating can be set")
        elif wanted is None:
            self._refuse(HTTPStatus.BAD_REQUEST, "the body must be true or false")
        elif not can_calibrate(self.server.monitor.scenario):
            self._refuse(HTTPStatus.CONFLICT, "this scenario has no calibration")
        else:
            self.server.monitor.wants_calibration = wanted
            self._answer(json.dumps(wanted).encode(), _JSON)

    def _is_welcome(self) -> bool:
        """Refuses what another site asks for, except that it may link to the page."""
        get, host = self.headers.get, self.headers.get("Host", "")
        is_link = (self.command, self.path, get("Sec-Fetch-Dest")) == ("GET", "/", "document")
        is_ours = get("Sec-Fetch-Site", "none") in ("none", "same-origin") or is_link
        if not _OWN_HOST.fullmatch(host):
            self._refuse(
                HTTPStatus.FORBIDDEN, "open it as localhost, through an ssh tunnel if need be"
            )
        elif not is_ours or get("Origin") not in (None, f"http://{host}"):
            self._refuse(HTTPStatus.FORBIDDEN, "other sites may not ask")
        else:
            return True
        return False

    def _answer_page(self, query: dict[str, str]) -> None:
        """With the samples and the events that the page does not have yet."""
        try:
            seconds, number = float(query.get("seconds", -1)), int(query.get("event", 0))
        except ValueError:
            self._refuse(HTTPStatus.BAD_REQUEST, "seconds and event must be numbers")
        else:
            self._answer(self.server.live_json(query.get("run"), seconds, number).encode(), _JSON)

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        self._answer(f"{why}\n".encode(), "text/plain", status)

    def _answer(self, body: bytes, content_type: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        own = {"Content-Type": content_type, "Content-Length": str(len(body))}
        for name, value in (_HEADERS | own).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


class LiveServer(ThreadingHTTPServer):
    """It only reads what the monitor has, so no browser can hold up a radio.

    Attributes:
        history: For the caller to add each status to.
    """

    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, monitor: Monitor, port: int) -> None:
        self.monitor, self.history, self.metrics = monitor, History(), Metrics(monitor)
        self.files = {
            "/" if each.name == "index.html" else f"/{each.name}": (each.read_bytes(), kind)
            for each in _PAGE.iterdir()
            if (kind := _TYPES.get(each.suffix))
        }
        self._site = json.dumps(site_of(monitor))
        self._run = uuid.uuid4().hex  # by which a page that stayed open tells a new lab
        self._places = threading.Semaphore(_MOST_CONNECTIONS)
        self._encoded: tuple[object, str] = (None, "")
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"--web: port {port}: {error.strerror}; choose another, or 0 for any free one"
            ) from None
        self.url = f"http://localhost:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.2,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def status_json(self) -> str:
        """Each status is encoded once, however many ask for it."""
        encoded, status = self._encoded, self.monitor.status
        if encoded[0] is not status:
            encoded = self._encoded = status, json.dumps(plain(status))
        return encoded[1]

    def live_json(self, run: str | None, seconds: float, number: int) -> str:
        is_new = run != self._run
        parts = {
            "run": json.dumps(self._run),
            "site": self._site if is_new else "null",
            "status": self.status_json(),
            "history": self.history.json_after(-1 if is_new else seconds),
            "events": json.dumps(plain(self.monitor.events_after(0 if is_new else number))),
        }
        return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items()) + "}"

    def verify_request(self, *_: Any) -> bool:
        return self._places.acquire(blocking=False)

    def process_request_thread(self, *request: Any) -> None:
        try:
            super().process_request_thread(*request)
        finally:
            self._places.release()

    def finish_request(self, *request: Any) -> None:
        with suppress(OSError):  # the browser has gone
            super().finish_request(*request)
