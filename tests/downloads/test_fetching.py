"""Fetching, from a server on this machine that answers as the services are documented to."""

import json
import logging
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

import hydrobid
from tests.mornings import run, said, write_prices

TOKEN = "secret-0f3a"
PUBLISHED = pd.date_range("2025-09-29", "2026-06-10", freq="h", tz="Europe/Oslo")[:-1]
NOTHING = "<A><Reason><text>No matching data found</text></Reason></A>"


def energinet(dataset, query, most_rows):
    start, end = (pd.Timestamp(query[key], tz="Europe/Oslo") for key in ("start", "end"))
    time, price = {"Elspotprices": ("HourUTC", "SpotPrice")}.get(
        dataset, ("TimeUTC", "DayAheadPrice")
    )
    times = PUBLISHED[(start <= PUBLISHED) & (end > PUBLISHED)].tz_convert(None)
    times = times[::-1] if query["sort"].endswith("DESC") else times
    page = times[int(query["offset"]) :][: min(int(query["limit"]), most_rows)]
    (area,) = json.loads(query["filter"])["PriceArea"]
    prices = {"PriceArea": area, f"{price}EUR": 50, f"{price}DKK": 373}
    return json.dumps(
        {"total": len(times), "records": [{time: t.isoformat()} | prices for t in page]}
    )


def entsoe(query):
    """Two series for each day, so that 90 days do not fit in a reply."""
    start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
    times = pd.Series(PUBLISHED[(start <= PUBLISHED) & (end > PUBLISHED)])
    series = [
        f"<TimeSeries><in_Domain.mRID>{query['in_Domain']}</in_Domain.mRID><curveType>A03"
        f"</curveType><Period><timeInterval><start>{half.iloc[0]}</start><end>"
        f"{half.iloc[-1] + pd.Timedelta('1h')}</end></timeInterval><resolution>PT60M</resolution>"
        "<Point><position>1</position><price.amount>50</price.amount></Point></Period></TimeSeries>"
        for _, half in times.groupby([times.dt.date, times.dt.hour // 12])
    ][int(query["offset"]) :][:100]
    return f"<D><type>A44</type>{''.join(series)}</D>" if series else NOTHING


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        self.server.asked.append(query := dict(parse_qsl(address.query)))
        status = self.server.troubles.pop(0) if self.server.troubles else 200
        if status == "silence":
            return time.sleep(1.5)
        if "dataset" in address.path:
            body = energinet(address.path[9:], query, self.server.most_rows)
        else:
            body = entsoe(query)
        if status != 200:
            body = f"<text>{self.path}</text>"
        headers = {}
        if isinstance(status, tuple):
            status, headers, body = status
            body = body(entsoe(query)) if callable(body) else body
        self.send_response_only(status)
        for name, value in ({"Content-Type": "text/xml"} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        return self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as service:
        service.asked, service.troubles, service.most_rows = [], [], 1000
        threading.Thread(target=service.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{service.server_port}"
        monkeypatch.setattr(pytest.importorskip("entsoe.entsoe"), "URL", address)
        monkeypatch.setenv("ENERGINET_ENDPOINT_URL", address)
        monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr("hydrobid.downloads.fetching.service.FIRST_PAUSE_S", 0.01)
        yield service
        service.shutdown()


def fetch(service, last="2025-12-31", **more):
    return hydrobid.fetch_prices(
        service, "NO2", "store", first_day="2025-09-29", last_day=last, **more
    )


@pytest.mark.parametrize("service", ["entsoe", "energinet"])
def test_all_pages_are_fetched_once_and_then_only_what_is_missing(server, service):
    server.troubles = [503, 429]
    assert fetch(service).index.tolist() == PUBLISHED[PUBLISHED.year == 2025].tolist()
    server.asked.clear()
    assert set(fetch(service)) == {50}
    assert server.asked == []
    assert len(fetch(service, "2026-01-01")) == 95 * 24 + 1
    (query,) = server.asked
    assert query.get("start") == "2026-01-01" or query["periodStart"] == "202512312300"


def test_kroner_are_stored_apart():
    assert (set(fetch("energinet", currency="DKK")), set(fetch("energinet"))) == ({373}, {50})


@pytest.mark.parametrize("service", ["entsoe", "energinet"])
@pytest.mark.parametrize(
    ("troubles", "words"), [([500] * 3, "status 500"), (["silence"], "in time")]
)
def test_a_failure_goes_on_from_the_store(server, service, troubles, words):
    fetch(service, "2025-09-30")
    server.troubles = list(troubles)
    with pytest.warns(hydrobid.HydrobidWarning, match=words):
        assert len(fetch(service, "2025-10-05", time_limit_s=0.6)) == 48


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    clock = type("Clock", (), {"sleep": staticmethod(seconds.append)})
    monkeypatch.setattr("hydrobid.downloads.fetching.service.time", clock)
    return seconds


@pytest.mark.filterwarnings("ignore:The prices have 1 gap")
def test_energinet_is_asked_once_for_each_dataset_however_many_gaps_there_are(server):
    server.most_rows = 10**6
    for day in ("2025-10-05", "2025-10-09"):
        hydrobid.fetch_prices("energinet", "NO2", "store", first_day=day, last_day=day)
    server.asked.clear()
    assert len(fetch("energinet", "2025-10-12")) == 14 * 24
    assert [(query["start"], query["end"]) for query in server.asked] == [
        ("2025-10-01", "2025-10-13"),
        ("2025-09-29", "2025-10-01"),
    ]


LIMITED = '{"statusCode": 429, "message": "Rate limit is exceeded. Try again in 47 seconds."}'
AS_DATE = {"Date": formatdate(1e9, usegmt=True), "Retry-After": formatdate(1e9 + 75, usegmt=True)}


@pytest.mark.parametrize(
    ("service", "troubles", "expected_s"),
    [
        ("energinet", [(429, {"Retry-After": "100"}, "")], [100]),
        ("energinet", [(429, {}, LIMITED)] * 4, [47] * 4),
        ("energinet", [429, 429], [0.01, 60]),
        ("entsoe", [(503, AS_DATE, "")], [75]),
    ],
)
def test_it_waits_as_long_as_it_is_asked_to(server, waits, service, troubles, expected_s):
    server.troubles = list(troubles)
    with pytest.warns(hydrobid.HydrobidWarning, match=f"waits for {expected_s[-1]} s"):
        assert len(fetch(service, "2025-09-30", time_limit_s=200)) == 48
    assert waits == expected_s


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ((429, {"Retry-After": "300"}, ""), "a wait of 300 s, with"),
        ((200, {}, '{"total": 48, "records": []}'), "ended after 30 of 48 rows"),
    ],
)
def test_the_latest_page_is_kept_when_the_next_fails(server, waits, trouble, words):
    server.troubles, server.most_rows = [200, trouble], 30
    with pytest.warns(hydrobid.HydrobidWarning, match=words):
        found = fetch("energinet", "2025-09-30", time_limit_s=200)
    assert (found.index.tolist(), waits) == (PUBLISHED[18:48].tolist(), [])
    assert len(pd.read_csv("store/energinet-NO2-EUR.csv")) == 30


@pytest.mark.parametrize(
    ("service", "status", "body", "reason"),
    [
        ("energinet", 400, '{"error": {"message": "No such\\u001b column"}}', "No such column"),
        ("entsoe", 401, f"<html><b>Token {TOKEN} expired</b></html>", "Token TOKEN expired"),
        ("entsoe", 400, "<A><Reason><text>{}</text></Reason></A>", "Too long a span"),
        ("entsoe", 400, "<A><text>{}</text></A>", "Do check you request against dependency tables"),
    ],
)
def test_the_services_own_reason_is_shown(server, service, status, body, reason):
    server.troubles = [(status, {}, body.replace("{}", reason))]
    with pytest.raises(hydrobid.InputError, match=f'status {status} and "{reason}"'):
        fetch(service, "2025-09-30")


def test_older_gaps_are_fetched_though_the_newest_day_has_only_a_local_auction(server):
    hydrobid.fetch_prices("entsoe", "NO2", "store", first_day="2025-09-30", last_day="2025-09-30")
    tag = "classificationSequence_AttributeInstanceComponent.position"
    server.troubles = [(200, {}, lambda xml: xml.replace("<Period>", f"<{tag}>2</{tag}><Period>"))]
    with pytest.warns(hydrobid.HydrobidWarning, match="only the prices of another auction"):
        assert fetch("entsoe", "2025-10-01").index.tolist() == PUBLISHED[:48].tolist()


def test_days_that_a_service_leaves_out_at_the_end_are_named(server):
    server.troubles = [(200, {}, lambda xml: xml[: xml.rindex("<TimeSeries>")] + "</D>")]
    with pytest.warns(hydrobid.HydrobidWarning, match="not all, from 2025-09-30 on"):
        assert len(fetch("entsoe", "2025-09-30")) == 36


def test_the_token_is_never_shown_or_stored(server, command, caplog):
    caplog.set_level(logging.DEBUG)
    words = ["prices", "--fetch", "entsoe", "--area", "NO2", "--out", "p.csv"]
    words += ["--from", "2026-01-01", "--to", "2026-01-02"]
    server.troubles = [401]
    refused, fetched = command(*words), command(*words)
    assert (refused.exit_code, fetched.exit_code, len(server.asked)) == (2, 0, 2)
    assert "check the token" in refused.stderr
    assert server.asked[0]["securityToken"] == TOKEN
    stored = [file.read_text() for file in Path().rglob("*.csv")]
    assert TOKEN not in "".join([refused.output, fetched.output, caplog.text, *stored])


def test_a_morning_needs_no_download(server):
    assert run(prices=None, fetch="energinet").result.profit == pytest.approx(24 * 90 * 10)
    server.troubles = [503] * 3
    assert said(run(prices=None, fetch="energinet"), "Not all prices could be fetched")


def test_nothing_is_fetched_unasked(server):
    write_prices()
    run()
    assert server.asked == []
