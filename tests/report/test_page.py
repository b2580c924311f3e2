"""The report, in a real browser with no network."""

import shutil

import pandas as pd
import pytest

import hydrobid
from tests.builders import DAY, battery, day_of, lake, solved, tree, unit
from tests.mornings import NEXT_DAY, day_ahead, run, write_morning, write_prices, write_trades

NASTY = '</script><img src=x onerror="window.hacked=1"><b>&amp;'


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chrome"])), None)
    if path is None:
        pytest.skip("no Chromium is installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    with browser.new_context(offline=True) as context:
        yield context.new_page()


def covered_by_toolbars(page):
    """The legends, titles and colour bars that a toolbar overlaps."""
    return page.evaluate("""() => {
      const boxes = (query) => [...document.querySelectorAll(query)]
        .map((element) => [element.textContent, element.getBoundingClientRect()]);
      const bars = boxes(".modebar");
      if (!bars.length) throw new Error("no toolbar was found");
      return boxes(".legend, .gtitle, .colorbar").filter(([, a]) => bars.some(([, b]) =>
        a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom
      )).map(([text]) => text);
    }""")


def test_the_report_draws_the_bid_and_keeps_names_as_text(page, tmp_path):
    topology = {
        "name": NASTY,
        "reservoirs": {NASTY: lake()},
        "plants": {NASTY: {"from": NASTY, "units": {"g1": unit()}}},
        "batteries": {"bess": battery()},
    }
    solved(topology, tree(day_of(39), day_of(50, t3=20)), groups="plants").write(tmp_path)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("#stores .gtitle")

    def submitted_at(price):
        trace = page.evaluate("curve.data.find(trace => trace.name == 'Submitted')")
        return dict(zip(trace["x"], trace["y"], strict=True))[price]

    assert page.locator(".js-plotly-plot").count() == 9
    assert page.locator("#matrix .hm image").count() == 1
    assert page.locator("#river .box").count() == 4
    assert submitted_at(50) == 90
    assert page.locator("#steps td").all_text_contents() == ["39", "0", "nothing", "50", "90", "g1"]
    assert set(page.evaluate("worth.firstChild.data[0].y")) == {40_000}
    assert page.locator("#limits tr", has_text="full load").locator("td").all_text_contents() == [
        "g1",
        "full load",
        "50 %",
        "11.5",
        "00:00",
    ]
    assert set(page.evaluate("curve.data.find(trace => trace.name == 'Water value').x")) == {40}
    low, high = page.evaluate("curve.layout.xaxis.range")
    assert 10 < low < 39 < 50 < high < 60
    assert covered_by_toolbars(page) == []
    page.select_option("#price-range", "all")
    assert page.evaluate("curve.layout.xaxis.range[1]") >= 4000
    page.select_option("#period", "03:00")
    assert "03:00" in page.locator("#curve .ytitle").text_content()
    page.select_option("#group", "bess")
    assert submitted_at(4000) == 0
    assert page.locator("#curve .legendtext").last.text_content() == "Value of the charge"
    assert "10,350" in page.locator("#profit .total").text_content()  # 23 hours at 90 * 10 / 2

    assert NASTY in page.locator("h1").text_content()
    assert page.locator("#stores .gtitle").first.text_content() == NASTY
    assert page.evaluate("window.hacked") is None
    assert errors == []
    assert [url for url in requests if not url.startswith(("file:", "data:", "blob:"))] == []


def test_a_morning_shows_yesterday_and_a_dispatch_has_a_report(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_prices()
    river = {
        "name": NASTY,
        "reservoirs": {NASTY: lake()},
        "plants": {"station": {"from": NASTY, "units": {f"{NASTY}1": unit(start_cost=500)}}},
    }
    for day in (DAY, NEXT_DAY):
        run(day, river)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    for file, chart, trace in (
        (f"{NEXT_DAY}/report.html", "before-sales", f"{DAY}, cleared"),
        (f"{DAY}/dispatch.html", "delivery", "Sold"),
    ):
        page.goto((tmp_path / "days" / file).as_uri())
        page.wait_for_selector("#stores .gtitle")
        traces = page.evaluate(f"document.getElementById('{chart}').data.map(t => [t.name, t.y])")
        assert set(dict(traces)[trace]) == {90}
        assert "107,500" in page.locator("#earned .total").text_content()  # 2160 * 50, one start
        assert covered_by_toolbars(page) == []
        assert NASTY in page.locator("#held").text_content()
        assert (page.evaluate("window.hacked"), errors) == (None, [])


@pytest.mark.slow
def test_offers_and_their_settlement_are_drawn_and_keep_names_as_text(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_prices()
    write_trades(*day_ahead(60))
    name = f"={NASTY}"
    river = {
        "name": NASTY,
        "reservoirs": {"lake": lake()},
        "plants": {name: {"from": "lake", "units": {"g1": unit(start_cost=90)}}},
    }
    write_morning(river, prices="prices.csv", trades="trades.csv", metered="days/*/plan.csv")
    hydrobid.replan("morning.yaml", at=f"{DAY} 00:00")
    hydrobid.offer("morning.yaml", "continuous", "out", at=f"{DAY} 22:00")
    hydrobid.settle("morning.yaml", DAY, NEXT_DAY, "out")
    assert set(pd.read_csv("out/offers.csv")["plant"]) == {f"'{name}"}
    errors = []
    page.on("pageerror", lambda error: errors.append(error))

    def opened(file):
        page.goto((tmp_path / "out" / file).as_uri())
        page.wait_for_selector(".chart .bartext")
        assert NASTY in page.locator("h1").text_content()
        assert (page.evaluate("window.hacked"), errors) == (None, [])
        assert covered_by_toolbars(page) == []
        return page.evaluate("document.querySelector('.chart').data")

    plan, steps = opened("offers.html")
    assert page.locator("h2").first.text_content() == name
    assert set(plan["y"]) == {60}
    assert (steps["base"][:3], steps["y"][:3]) == ([60, 60, 36], [30, -24, -36])
    assert steps["marker"]["pattern"]["shape"][:3] == ["", "", "/"]
    (bars,) = opened("settlement.html")
    # 1440 MWh at 50, from water worth 40, after one start. The next day has no meters.
    assert (bars["x"][-1], bars["text"][-1]) == ("Total of what is known", "14,310")
    assert "14,310*" in page.locator("table").first.text_content()
