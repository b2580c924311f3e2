"""What fetching needs of a service, and its requests with time-outs and retries."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from html import unescape
from typing import Protocol, TypeVar

from hydrobid.downloads.prices.entsoe_xml import shown
from hydrobid.downloads.prices.quotes import Quotes
from hydrobid.engine.budget import in_background, seconds_left
from hydrobid.errors import warn

Reply = TypeVar("Reply")
Days = tuple[date, date]  # the first, and the one after the last
# More attempts and longer waits outlast more of a service's failures, and delay the morning.
MOST_ATTEMPTS = 3
FIRST_PAUSE_S = 1.0  # it doubles with each attempt
TIMEOUT_S = 30.0
MOST_WAITS, LONGEST_WAIT_S = 10, 3600.0  # of those that a service asks for
SILENT_WAIT_S = 10.0  # a longer wait is announced, or it would look like a hang
MOST_REPLY_BYTES = 100_000_000
MOST_REASON_BYTES = 20_000
REASON_KEYS = ("message", "detail", "error_description", "error", "errors", "title", "reason")
MOST_PAGES = 50  # ends the paging of a service that never says that it is done


@dataclass(eq=False)
class Unavailable(Exception):
    """A service gave no prices.

    The cause never holds a library's message, since that may hold the address with the token.
    """

    cause: str
    is_temporary: bool = True
    retry_after_s: float | None = None
    status: int | None = None


class Incomplete(Unavailable):
    """Its pages ended early. Other requests may still be answered."""


class Service(Protocol):
    name: str
    currencies: tuple[str, ...]

    def requests(self, missing: Sequence[Days]) -> Iterator[Days]:
        """Yield the spans to ask for, given the runs of missing days. Both are latest first."""

    def pages(self, first: date, stop: date) -> Iterator[list[Quotes]]: ...


class Headers(Protocol):
    def get(self, name: str, /) -> str | None: ...


def refusal(status: int, headers: Headers, body: str, hint: str = "") -> Unavailable:
    """The failure that a reply stands for, with the service's own reason."""
    reason = _reason_in(body)
    said = f" and {shown(reason)}" if reason.strip() else ""
    wait_s = _retry_after_s(headers)
    if wait_s is None and (asked := re.search(r"(?i)again in (\d{1,6}) sec", reason)):
        wait_s = float(asked[1])
    is_temporary = status in (408, 429) or status >= 500
    return Unavailable(
        f"it answered with status {status}{said}{hint}", is_temporary, wait_s, status
    )


def _reason_in(body: str) -> str:
    with suppress(ValueError, RecursionError):
        data = json.loads(body)
        while isinstance(data, dict):
            by_key = {key.casefold(): value for key, value in data.items()}
            data = next(filter(None, map(by_key.get, REASON_KEYS)), json.dumps(data))
        return str(data)
    if texts := re.findall(r"<text>([^<]*)</text>", body):  # as in ENTSO-E's acknowledgement
        return unescape(" ".join(texts))
    return unescape(re.sub(r"(?is)<(style|script)\b.*?</\1>|<[^<>]*>", " ", body))


def _retry_after_s(headers: Headers) -> float | None:
    """The header holds seconds or a date. A date is by the service's clock, where that is given."""
    given = (headers.get("Retry-After") or "").strip()
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", given):
        return float(given)
    if (then := _moment(given)) is None:
        return None
    now = _moment(headers.get("Date") or "") or datetime.now(UTC)
    return max((then - now).total_seconds(), 0)


def _moment(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def requested(request: Callable[[float], Reply], name: str, rate_limit_s: float = 0) -> Reply:
    """Call `request` with a time-out in seconds, and try again after a temporary failure.

    It runs in the background, so that even a reply that trickles in cannot pass the deadline.
    `rate_limit_s` is the wait for a service that keeps answering 429 without saying for how long.
    """
    attempts, waits, was_limited = 0, 0, False
    while (timeout_s := min(TIMEOUT_S, seconds_left())) > 0:
        try:
            return in_background(partial(request, timeout_s)).result(timeout_s)
        except TimeoutError:
            failure = Unavailable("it did not answer in time")
        except Unavailable as error:
            failure = error
        left_s = min(seconds_left(), LONGEST_WAIT_S)
        if not failure.is_temporary:
            raise failure
        if failure.retry_after_s is None:
            attempts += 1
            pause_s = FIRST_PAUSE_S * 2 ** (attempts - 1)
            if failure.status == 429 and was_limited and rate_limit_s < left_s:
                pause_s = max(pause_s, rate_limit_s)
            was_limited = failure.status == 429
        else:
            waits += 1
            pause_s = max(failure.retry_after_s, FIRST_PAUSE_S)
            if pause_s > left_s:
                failure.cause += (
                    f", and asked for a wait of {pause_s:.0f} s, with {left_s:.0f} s left"
                )
        if attempts == MOST_ATTEMPTS or waits > MOST_WAITS or pause_s > left_s:
            raise failure
        if pause_s > SILENT_WAIT_S:
            warn(f"{name} limits its requests, so fetching waits for {pause_s:.0f} s.")
        time.sleep(pause_s)
    raise Unavailable("there was no time left to ask it")
