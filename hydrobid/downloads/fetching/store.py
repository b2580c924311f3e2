"""The file of fetched prices, which is completed with the days that nothing holds yet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np

from hydrobid.downloads.fetching.energinet import Energinet
from hydrobid.downloads.fetching.entsoe import Entsoe
from hydrobid.downloads.fetching.service import Days, Incomplete, Service, Unavailable
from hydrobid.downloads.prices.areas import area_name
from hydrobid.downloads.prices.choice import Wanted, chosen
from hydrobid.downloads.prices.files import Series, merged, price_series_in
from hydrobid.downloads.prices.quotes import COUPLED_AUCTION, Quotes
from hydrobid.errors import OPTIONS, InputError, listed, option_error, raise_faults, warn
from hydrobid.files.atomic import replace_file
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.times import Calendar
from hydrobid.formats.prices import prices_bytes
from hydrobid.horizon import Horizon, midnight_s
from hydrobid.market.currency import USUAL_CURRENCY
from hydrobid.options import SERVICES, choice_faults, tomorrow


@dataclass(frozen=True)
class Fetch:
    service: str
    folder: Path
    first: date
    last: date


def with_fetched(
    given: Sequence[Series], fetch: Fetch, calendar: Calendar, wanted: Wanted
) -> list[Series]:
    """The given series, and stored or newly fetched prices for the periods that they lack."""
    service = _service(fetch, wanted, calendar)
    area = area_name(wanted.area or "")
    named = next((quotes.currency for _, quotes in given if quotes.currency), None)
    currency = (wanted.currency or named or USUAL_CURRENCY).upper()
    wanted = Wanted(area, currency)
    if currency not in service.currencies:
        problem = f"{service.name} has prices in {' and '.join(service.currencies)} only."
        raise option_error("fetch", f"{problem} Download those in {currency} yourself.")
    file = fetch.folder / f"{fetch.service}-{area}-{currency}.csv"
    with not_as_input():
        kept = price_series_in([file], calendar, wanted) if file.exists() else []
    count_before, failures = len(kept), dict[str, None]()
    asked = list(service.requests(list(_missing([*given, *kept], fetch, calendar))))
    try:
        for first, stop in asked:
            try:
                for page in service.pages(first, stop):
                    if any(not np.isnan(quotes.prices).all() for quotes in page):
                        new = [
                            (file, quotes) for quotes in _usable(page, service, wanted, failures)
                        ]
                        kept += _beyond(new, kept, calendar)
            except Incomplete as error:
                failures[error.cause] = None
            except InputError as error:
                failures[f"its reply could not be used: {_problem_of(error)}"] = None
    except Unavailable as error:
        failures[error.cause] = None
    finally:  # so that an interrupted run keeps its pages too
        if len(kept) > count_before:
            history = merged(kept, calendar.zone)
            replace_file(file, prices_bytes(replace(history, currency=currency)))
    if asked and not failures and (given or kept):
        # The gaps between prices are named later, and tomorrow's may not be out yet.
        first, stop = next(_missing([*given, *kept], fetch, calendar), (date.max, date.max))
        if stop > fetch.last and first < tomorrow(calendar.zone):
            failures[f"it sent none, or not all, from {first} on"] = None
    failure = listed([cause.rstrip(".") for cause in failures], "; ")
    if not (given or kept):
        cause = failure or f"it has none from {fetch.first} to {fetch.last}"
        problem = f"no prices came from {service.name}, and none are stored: {cause}."
        raise option_error("fetch", f"{problem} Try again, or download them yourself.")
    if failure:
        warn(
            f"Not all prices could be fetched from {service.name}: {failure}. "
            "Those that are stored were used."
        )
    stored = [
        (file, replace(quotes, area=area, source=service.name, states_unit=True))
        for _, quotes in kept
    ]
    return [*given, *_beyond(stored, given, calendar)]


def _usable(
    page: list[Quotes], service: Service, wanted: Wanted, failures: dict[str, None]
) -> list[Quotes]:
    """The coupled auction's prices. The newest day may have only those of a local auction."""
    if any(q.sequence == COUPLED_AUCTION and not q.other_auction for q in page):
        return chosen(page, service.name, wanted)
    failures["for some days it had only the prices of another auction"] = None
    return []


def _problem_of(error: InputError) -> str:
    return next(iter(error.faults.values()))[0].problem


def _service(fetch: Fetch, wanted: Wanted, calendar: Calendar) -> Service:
    raise_faults(OPTIONS, choice_faults("fetch", fetch.service, SERVICES))
    area = wanted.area or ""
    return Entsoe(area, calendar.zone) if fetch.service == "entsoe" else Energinet(area)


def _missing(held: Sequence[Series], fetch: Fetch, calendar: Calendar) -> Iterator[Days]:
    """Yield the runs of days that lack prices, the latest first, since those matter most."""
    days = [fetch.first + timedelta(i) for i in range((fetch.last - fetch.first).days + 2)]
    edges_s = np.array([midnight_s(day, calendar.zone) for day in days])
    is_missing = np.ones(len(days) - 1, dtype=bool)
    if held:
        history = merged(held, calendar.zone, quietly=True)
        is_missing = np.isnan(history.over(Horizon(edges_s[:-1], int(edges_s[-1]))))
    latest_first = reversed(range(len(is_missing)))
    for is_gap, group in groupby(latest_first, key=lambda i: is_missing[i]):
        if is_gap:
            run = list(group)
            yield days[run[-1]], days[run[0] + 1]


def _beyond(new: Sequence[Series], held: Sequence[Series], calendar: Calendar) -> list[Series]:
    """Return the new series without the periods already held, whose prices may be rounded."""
    if not held:
        return list(new)
    history = merged(held, calendar.zone, quietly=True)

    def rest(quotes: Quotes) -> Quotes:
        before = history.starts_s.searchsorted(quotes.ends_s) - 1
        is_new = (before < 0) | (history.ends_s[before] <= quotes.starts_s)
        return replace(
            quotes,
            starts_s=quotes.starts_s[is_new],
            ends_s=quotes.ends_s[is_new],
            prices=quotes.prices[is_new],
        )

    remaining = [(path, rest(quotes)) for path, quotes in new]
    return [(path, quotes) for path, quotes in remaining if len(quotes.prices)]
