"""Takes the README's picture from the demo's report: python docs/picture.py demo/report.html"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

with sync_playwright() as driver:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_context(offline=True, viewport={"width": 1100, "height": 900}).new_page()
    page.goto(Path(sys.argv[1]).absolute().as_uri())
    page.add_style_tag(content="figcaption { display: none }")
    page.select_option("#period", "12:00")
    page.locator("#bid .pair").screenshot(path=Path(__file__).with_name("bid.png"))
