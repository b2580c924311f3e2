"""What fetching needs of a service, and its requests with time-outs and retries."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Protocol, TypeVar

from hydrobid.downloads.prices.quotes import Quotes
from hydrobid.engine.budget import in_background, seconds_left

Reply = TypeVar("Reply")
# More attempts and longer waits outlast more of a service's failures, and delay the morning.
MOST_ATTEMPTS = 3
FIRST_PAUSE_S = 1.0  # it doubles with each attempt
TIMEOUT_S = 30.0
MOST_REPLY_BYTES = 100_000_000
MOST_PAGES = 50  # ends the paging of a service that never says that it is done


@dataclass(eq=False)
class Unavailable(Exception):
    """A service gave no prices.

    The cause is in hydrobid's words, since a library's message may hold the address with the token.
    """

    cause: str
    is_temporary: bool = True
    retry_after_s: float = 0


class Service(Protocol):
    name: str
    most_days: int  # in one request
    currencies: tuple[str, ...]

    def pages(self, first: date, stop: date) -> Iterator[list[Quotes]]: ...


def refusal(status: int, retry_after: str | None) -> Unavailable:
    wait_s = float(retry_after) if retry_after and retry_after.strip().isdigit() else 0
    hint = ", so check the token" if status in (401, 403) else ""
    is_temporary = status in (408, 429) or status >= 500
    return Unavailable(f"it answered with status {status}{hint}", is_temporary, wait_s)


def requested(request: Callable[[float], Reply]) -> Reply:
    """Call `request` with a time-out in seconds, and try again after a temporary failure.

    It runs in the background, so that even a reply that trickles in cannot pass the deadline.
    """
    for attempt in range(1, MOST_ATTEMPTS + 1):
        if (timeout_s := min(TIMEOUT_S, seconds_left())) <= 0:
            break
        try:
            return in_background(partial(request, timeout_s)).result(timeout_s)
        except TimeoutError:
            failure = Unavailable("it did not answer in time")
        except Unavailable as error:
            failure = error
        pause_s = max(failure.retry_after_s, FIRST_PAUSE_S * 2 ** (attempt - 1))
        if (
            not failure.is_temporary
            or attempt == MOST_ATTEMPTS
            or pause_s > min(seconds_left(), TIMEOUT_S)
        ):
            raise failure
        time.sleep(pause_s)
    raise Unavailable("there was no time left to ask it")
