"""Requests, with safe retries."""

import json
import math
import time
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np
import requests

from . import _failures
from ._errors import KoopmandError
from ._server import Server
from ._wording import in_python

Json = dict[str, Any]

_BUSY = (429, 502, 503, 504)


@dataclass
class Content:
    """A body that is sent as it is. Without a media type, the server tells by the bytes."""

    data: bytes
    media_type: str | None = None


def _plain(value: Any) -> Any:
    if np.ma.isMaskedArray(value):
        return np.ma.filled(value.astype(float), np.nan).tolist() if np.ma.is_masked(value) else value.tolist()
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    raise TypeError(f"cannot send a {type(value).__name__}")


def _problem(response: requests.Response) -> KoopmandError:
    try:
        detail = in_python(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        detail = f"{response.url} answered {response.status_code} {response.reason}"
        # Go's answer to plain HTTP on a TLS port has no content type.
        if response.headers.get("Content-Type", "text/plain").startswith("text/plain") and response.text.strip():
            detail += f": {response.text.strip()[:200]}"
    return KoopmandError(detail, response.status_code)


def _busy(error: KoopmandError) -> bool:
    # A call that ran out of time is a 503 too, but would only take as long again.
    return error.status in _BUSY and "--request-timeout" not in error.detail


class Http:
    """A connection to one server, which is its own `server` if that is private."""

    def __init__(self, url: str, token: str | None, retry_for: float, server: Server | None = None) -> None:
        self.url = url.rstrip("/")
        self.retry_for = retry_for
        self.pool = requests.Session()
        self.pool.trust_env = server is None  # no proxy stands between a process and its child
        self.server = server
        self._token = token
        self._closed = False
        self._reached = False
        self._environment: Json = {}

    def close(self) -> None:
        """Drop the connections, and stop a private server."""
        self._closed = True
        self.pool.close()
        if self.server:
            self.server.stop()

    def _authorize(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self._token:
            request.headers["Authorization"] = f"Bearer {self._token.strip()}"
        return request

    def _try(self, request: requests.Request) -> requests.Response:
        if self._closed:
            raise KoopmandError("the client was closed; to use a session after that, save or pickle it first")
        if self.server:
            self.server.check()
        prepared = self.pool.prepare_request(request)  # which refuses a bad URL
        # Finding the proxies and authorities is much of a short call's work, so it is done again only after a failure.
        if not self._environment:
            self._environment = dict(self.pool.merge_environment_settings(self.url, {}, None, None, None))
        return self.pool.send(prepared, timeout=(10, None), **self._environment)

    def send(self, method: str, path: str, body: Json | Content | None = None, query: Json | None = None) -> requests.Response:
        """Make a call. Every try carries the same idempotency key, so a retry is never applied twice."""
        headers = {"Idempotency-Key": str(uuid.uuid4())} if method != "GET" else {}
        if isinstance(body, dict):
            # NaN is sent as it is: the server's refusal names the field and row.
            text = json.dumps({k: v for k, v in body.items() if v is not None}, default=_plain)
            body = Content(text.encode(), "application/json")
        if body and body.media_type:
            headers["Content-Type"] = body.media_type
        data = body.data if body else None
        request = requests.Request(method, f"{self.url}/v1/{path}", headers, data=data, params=query, auth=self._authorize)
        deadline = math.inf
        pause = 0.1
        while True:
            try:
                response = self._try(request)
            except _failures.NO_ANSWER as cause:
                self._environment = {}
                error = KoopmandError(_failures.describe(cause, self.url))
                error.__cause__ = cause
                # A server that was never there is not worth waiting for.
                if not _failures.may_pass(cause) or (not self._reached and pause > 0.4):
                    raise error from cause
            else:
                self._reached = True
                if response.ok:
                    return response
                error = _problem(response)
                if not _busy(error):
                    raise error
                if response.headers.get("Retry-After", "").isdigit():
                    pause = max(pause, float(response.headers["Retry-After"]))
            # The time counts from the first failure, which may itself come after a long wait in the server's queue.
            deadline = min(deadline, time.monotonic() + self.retry_for)
            if time.monotonic() + pause > deadline:
                raise error
            time.sleep(pause)
            pause = min(2 * pause, 2)

    def json(self, method: str, path: str, body: Json | Content | None = None, query: Json | None = None) -> Json:
        """Make a call whose answer is JSON."""
        response = self.send(method, path, body, query)
        try:
            answer: Json = response.json()
        except ValueError:
            detail = f"{response.url} did not answer in JSON; is that the address of koopmand?"
            raise KoopmandError(detail, response.status_code) from None
        if answer.get("warnings"):
            answer["warnings"] = [in_python(text) for text in answer["warnings"]]
        return answer
