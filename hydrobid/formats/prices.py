"""hydrobid's own table of prices."""

from __future__ import annotations

from hydrobid.files.cells import csv_bytes, escaped
from hydrobid.horizon import time_label
from hydrobid.market.currency import USUAL_CURRENCY
from hydrobid.scenarios.history import TimeSeries


def prices_bytes(history: TimeSeries) -> bytes:
    times = (time_label(start_s, history.zone) for start_s in history.starts_s)
    rows = zip(times, (history.values + 0.0).tolist(), strict=True)
    if history.currency in (None, USUAL_CURRENCY):
        return csv_bytes(["time", "price"], rows)
    currency = escaped(str(history.currency))
    return csv_bytes(["time", "price", "currency"], ((*row, currency) for row in rows))
