"""Ask OASIS politely: one request at a time, spaced out, and again after a failure that may pass."""

import logging
import math
import ssl
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple, TypeVar

import httpx

from schemas.events import Event
from streams.errors import InputError, RunError
from streams.shadow import poll_metrics
from streams.shadow.certificates import BadCertificateError, add_bundle, certificate_failure, trusting
from streams.shadow.feeds import Request
from streams.shadow.replies import keep_reply
from streams.shadow.timing import WallClock
from streams.sources.oasis import errors
from streams.sources.reading.archive import is_zip

_MOST_REPLY_BYTES = 256 * 2**20
_LONGEST_BACKOFF_S = 300
_LONGEST_RETRY_AFTER_S = 3600
_REFUSALS = (errors.BadParametersError, errors.BadVersionError, errors.RangeTooLongError, errors.TooManyNodesError)

Row = TypeVar("Row")

log = logging.getLogger(__name__)


class UnavailableError(RunError):
    """Every try failed, in a way that may pass."""


class RefusedError(RunError):
    """OASIS will never answer this request."""


@dataclass(frozen=True)
class Access:
    url: str
    spacing_s: float = 5
    timeout_s: float = 60
    retries: int = 5
    option: str = "--url"
    """The option that gave the address, for messages."""
    ca_bundle: Path | None = None
    """A PEM file of authorities to trust beside the usual ones."""

    def __post_init__(self) -> None:
        try:
            url = httpx.URL(self.url)
            is_sound = url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 65_536
        except httpx.InvalidURL:
            is_sound = False
        if not is_sound or url.query or url.fragment or url.userinfo:  # not repeated, as it may hold a password
            raise InputError(f"{self.option}: should be http(s)://HOST[:PORT]/PATH, with no login or query")
        if self.ca_bundle:
            add_bundle(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), self.ca_bundle)  # a bad file is refused at once

    @property
    def endpoint(self) -> str:
        return self.url.rstrip("/").removesuffix("/SingleZip") + "/SingleZip"

    @property
    def is_loopback(self) -> bool:
        host = httpx.URL(self.url).host
        with suppress(ValueError):
            return ip_address(host).is_loopback
        return host == "localhost"


class Reply(NamedTuple):
    seen_s: int
    events: list[Event]


class _StatusError(Exception):
    def __init__(self, response: httpx.Response) -> None:
        super().__init__(f"HTTP status {response.status_code}")
        self.status = response.status_code
        asked = response.headers.get("Retry-After", "")
        self.retry_after_s = min(float(asked), _LONGEST_RETRY_AFTER_S) if asked.isdecimal() else 0


class _CutShortError(Exception):
    def __init__(self, body: bytes | bytearray) -> None:
        super().__init__(f"the reply was cut short after {len(body):,} bytes")


class OasisClient:
    def __init__(self, access: Access, clock: WallClock, archive: Path, parse: Callable[[bytes], list[Event]]) -> None:
        self._access, self._clock, self._archive, self._parse = access, clock, archive, parse
        # Plain HTTP has no certificate to check, and loading the authorities is slow. No redirect is followed.
        is_secure, trust_env = httpx.URL(access.url).scheme == "https", not access.is_loopback
        self._http = httpx.Client(
            timeout=access.timeout_s,
            headers={"User-Agent": "flexreplay"},
            trust_env=trust_env,
            verify=is_secure and trusting(access.ca_bundle, trust_env),
        )
        self._paused_s, self._pause_s = -math.inf, 0.0

    def close(self) -> None:
        self._http.close()

    def pause(self, seconds: float = 0) -> None:
        """Send nothing for this long, or for the usual spacing if that is longer."""
        self._paused_s, self._pause_s = self._clock.now_s(), max(seconds, self._access.spacing_s)

    def fetch(self, request: Request) -> Iterator[Reply]:
        """One reply, or several if OASIS finds the request too large."""
        return map(Reply._make, self.fetch_rows(request, self._parse, self._access.retries))

    def fetch_rows(
        self, request: Request, parse: Callable[[bytes], list[Row]], retries: int
    ) -> Iterator[tuple[int, list[Row]]]:
        """Yield when each reply was seen, and what `parse` found in it."""
        for attempt in range(retries + 1):
            outcome = self._try(request, parse)
            if not isinstance(outcome, Exception):
                yield outcome
                return
            reason = _described(outcome)
            is_last = attempt == retries
            if parts := _smaller(request, outcome, is_last):
                log.warning("%s: %s; asking in two halves", request.feed.name, reason)
                for part in parts:
                    yield from self.fetch_rows(part, parse, retries)
                return
            if isinstance(outcome, BadCertificateError):
                break  # it will not be mended within seconds, but a later round asks again
            if _is_refusal(outcome):
                raise RefusedError(f"{request.feed.name}: {reason}, for {self._url(request)}")
            backoff_s = min(max(self._access.spacing_s, 0.1) * 2 ** min(attempt + 1, 20), _LONGEST_BACKOFF_S)
            self.pause(max(backoff_s, outcome.retry_after_s if isinstance(outcome, _StatusError) else 0))
            if not is_last:
                log.warning("%s: %s; again in %g s", request.feed.name, reason, self._pause_s)
        service = self._url(request).copy_with(query=None)
        raise UnavailableError(f"{request.feed.name}: no report from {service}: {reason}")

    def _url(self, request: Request) -> httpx.URL:
        return httpx.URL(self._access.endpoint, params=request.parameters)

    def _try(self, request: Request, parse: Callable[[bytes], list[Row]]) -> tuple[int, list[Row]] | Exception:
        # A clock that was set back must not lengthen the pause.
        self._clock.sleep(max(self._pause_s - max(self._clock.now_s() - self._paused_s, 0), 0))
        body, rows = bytearray(), []
        failure: Exception | None = None
        try:
            with self._clock.waiting():
                has_known_end = self._download(request, body)
            rows = _parsed_whole(bytes(body), has_known_end, parse)
        except httpx.HTTPError as error:
            is_broken_off = bool(body) and isinstance(error, httpx.RemoteProtocolError | httpx.ReadError)
            failure = _CutShortError(body) if is_broken_off else certificate_failure(error) or error
        except (_StatusError, _CutShortError, InputError) as error:
            failure = error
        self.pause()
        seen_s, outcome = self._clock.now_s(), _outcome(failure)
        keep_reply(self._archive, request, seen_s, outcome, bytes(body))
        poll_metrics.REQUESTS.labels(request.feed.name, outcome).inc()
        return (int(seen_s), rows) if failure is None or isinstance(failure, errors.NoDataError) else failure

    def _download(self, request: Request, body: bytearray) -> bool:
        """Fill `body`, and return whether HTTP itself showed where the reply ends."""
        deadline_s = time.monotonic() + self._access.timeout_s  # httpx's timeout is for each read
        with self._http.stream("GET", self._url(request)) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > _MOST_REPLY_BYTES:
                    raise InputError(f"the reply is over {_MOST_REPLY_BYTES // 2**20} MiB")
                if time.monotonic() > deadline_s:
                    raise httpx.ReadTimeout("the reply is too slow")
            if response.status_code != httpx.codes.OK:
                raise _StatusError(response)
            return "Content-Length" in response.headers or "Transfer-Encoding" in response.headers


def _parsed_whole(body: bytes, has_known_end: bool, parse: Callable[[bytes], list[Row]]) -> list[Row]:
    """A ZIP file ends with its index. Text that stops in mid-line may still parse, with digits lost from a number."""
    if is_zip(body) and not zipfile.is_zipfile(BytesIO(body)):
        raise _CutShortError(body)
    rows = parse(body)
    if not (has_known_end or is_zip(body) or body.rstrip(b" ").endswith((b"\n", b"\r", b">"))):
        raise _CutShortError(body)
    return rows


def _smaller(request: Request, failure: Exception, is_last: bool) -> list[Request]:
    if isinstance(failure, errors.TooManyNodesError):
        return request.halved_in_nodes()
    if isinstance(failure, errors.RangeTooLongError) or (is_last and isinstance(failure, errors.TimedOutError)):
        return request.halved_in_time()
    return []


def _is_refusal(failure: Exception) -> bool:
    if isinstance(failure, _StatusError):
        # A gateway may say 403 to a client that it finds too eager.
        return failure.status < 500 and failure.status not in (403, 408, 429)
    return isinstance(failure, _REFUSALS)


def _outcome(failure: Exception | None) -> str:
    match failure:
        case None:
            return "ok"
        case errors.RateLimitedError() | _StatusError(status=429):
            return "rate_limited"
        case _StatusError():
            return f"http_{failure.status}"
        case errors.ReplyError():
            return f"error_{failure.code if failure.code in errors.ERROR_BY_CODE else 'other'}"
        case BadCertificateError():
            return "bad_certificate"
        case _CutShortError():
            return "cut_short"
        case httpx.TimeoutException():
            return "timeout"
        case httpx.HTTPError():
            return "no_connection"
    return "unreadable"


def _described(failure: Exception) -> str:
    if isinstance(failure, errors.ReplyError):  # its advice is for one who downloads by hand
        return str(failure).removesuffix(f". {failure.advice}").rpartition("is not a report, but ")[2]
    return f"{type(failure).__name__}: {failure}" if isinstance(failure, httpx.HTTPError) else str(failure)
