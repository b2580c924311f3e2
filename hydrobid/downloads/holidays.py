"""The country whose holidays a price forecast counts."""

from __future__ import annotations

from hydrobid.downloads.prices.areas import country_of
from hydrobid.errors import option_error, quoted


def holiday_country(given: str | None, area: str | None) -> str | None:
    if given is None or given.casefold() == "none":
        return None if given or not area else country_of(area)
    import holidays

    try:
        holidays.country_holidays(given.upper())
    except NotImplementedError:
        problem = f"{quoted(given)} is no country's code. Give one such as NO, or none."
        raise option_error("holidays", problem) from None
    return given.upper()
