"""Who may read and write, and the guards that every request passes."""

import hmac
import ipaddress
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from soildb.errors import SoilDBError

COOKIE = "soildb_token"
MAX_UPLOAD_BYTES = 64 * 2**20
_SHORTEST_TOKEN = 16
_HEADERS = {
    "content-security-policy": "default-src 'none'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "script-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _tokens_in(variable: str) -> dict[str, str]:
    tokens = {}
    for entry in os.environ.get(variable, "").split(","):
        if not entry.strip():
            continue
        name, _, token = entry.strip().partition(":")
        if not name or len(token) < _SHORTEST_TOKEN or not token.isascii():
            raise SoilDBError(
                f"{variable} takes name:token pairs, with commas between. "
                f"A token is {_SHORTEST_TOKEN} or more ASCII characters."
            )
        tokens[token] = name
    return tokens


@dataclass(frozen=True)
class Access:
    """Each maps a token to its holder's name. A write token also reads."""

    read: dict[str, str] = field(default_factory=dict)
    write: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_environment(cls) -> "Access":
        return cls(_tokens_in("SOILDB_READ_TOKENS"), _tokens_in("SOILDB_WRITE_TOKENS"))

    @property
    def is_open(self) -> bool:
        return not self.read and not self.write

    def holder(self, token: str, *, to_write: bool = False) -> str | None:
        known = self.write if to_write else self.read | self.write
        for known_token, name in known.items():
            if hmac.compare_digest(known_token.encode(), token.encode()):
                return name
        return None


def token_of(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.casefold() == "bearer" else request.cookies.get(COOKIE, "")


def reader(request: Request) -> None:
    access: Access = request.app.state.access
    if not access.is_open and not access.holder(token_of(request)):
        raise HTTPException(
            401,
            "This service needs a token: send Authorization: Bearer TOKEN.",
            {"WWW-Authenticate": "Bearer"},
        )


def writer(request: Request) -> str | None:
    """The name for the log; None without tokens, for the user who runs the service."""
    reader(request)
    access: Access = request.app.state.access
    name = access.holder(token_of(request), to_write=True)
    if not access.is_open and not name:
        raise HTTPException(403, "This token may read, but not write.")
    return name


class Guard:
    """Refuses other sites' requests and oversized bodies, before any body is read.

    `explain` turns a refusal into a response: JSON for a program, and a page for a person.
    """

    def __init__(
        self, app: ASGIApp, access: Access, max_bytes: int, explain: Callable[[Request, Exception], Response]
    ) -> None:
        self.explain = explain
        self.app = app
        self.access = access
        self.max_bytes = max_bytes
        self.too_large = (
            f"The upload is larger than the limit of {max_bytes / 2**20:g} MB. "
            "Send the files as several smaller deliveries."
        )

    def _refusal(self, scope: Scope) -> HTTPException | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        try:
            hostname = urlsplit(f"//{host}").hostname
            origin = urlsplit(headers.get("origin", f"//{host}")).netloc
        except ValueError:
            return HTTPException(400, "The Host or Origin header is malformed.")
        # Without tokens, a foreign name that resolves to this machine would count as the same site.
        if self.access.is_open and not is_loopback(hostname):
            return HTTPException(403, "Without tokens, this service answers only as localhost.")
        if scope["method"] in ("GET", "HEAD"):
            return None
        if origin != host or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            return HTTPException(403, "A page of another site may not send requests here.")
        if (
            not self.access.is_open
            and scope["path"] not in ("/login", "/logout")
            and not self.access.holder(token_of(Request(scope)))
        ):
            return HTTPException(401, "This service needs a token.")
        length = headers.get("content-length", "0")
        if length.isdecimal() and int(length) > self.max_bytes:
            return HTTPException(413, self.too_large)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self.max_bytes:
                raise HTTPException(413, self.too_large)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        if refusal:
            await self.explain(Request(scope), refusal)(scope, counted, with_headers)
        else:
            await self.app(scope, counted, with_headers)
