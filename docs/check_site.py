"""Open the built site in a real browser, with no network, at a laptop's width and at a phone's.

``python docs/check_site.py FOLDER`` fails if a formula is cut off, is not typeset, or is too small to read,
if a page asks for anything outside the site, or if the search misses a page that claims a word.
"""

import os
import re
import shutil
import sys
import threading
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import sync_playwright

SMALLEST_ZOOM = {1366: 0.75, 390: 0.4}  # by the window's width
ROOT = Path(__file__).parent.parent

# For each formula: the pixels by which it leaves the article or the window, its zoom, and any error.
MEASURE = """() => [...document.querySelectorAll("article mjx-math")].map(formula => {
    const box = formula.getBoundingClientRect();
    const article = document.querySelector("article").getBoundingClientRect();
    const over = Math.max(box.right - Math.min(article.right, innerWidth), article.left - box.left);
    return [over, formula.currentCSSZoom, formula.querySelector("mjx-merror")?.title ?? ""];
})"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def handle(self):
        with suppress(ConnectionError):  # the browser has gone on to the next page
            super().handle()


def formula_faults(page, address, names):
    zooms = {width: [] for width in SMALLEST_ZOOM}
    for name in names:
        page.goto(f"{address}/{name}")
        page.wait_for_selector("html[data-formulas=fitted]")
        for width, smallest in SMALLEST_ZOOM.items():
            page.set_viewport_size({"width": width, "height": 800})
            page.evaluate("fitFormulas()")
            for over, zoom, error in page.evaluate(MEASURE):
                zooms[width].append(zoom)
                if over > 1 or zoom < smallest or error:
                    yield f"{name} at {width} px: {over:.0f} px cut off, zoom {zoom:.2f}. {error}"
    for width, found in zooms.items():
        shrunk = sum(zoom < 1 for zoom in found)
        print(f"{width} px: {len(found)} formulas, {shrunk} shrunk, to {min(found):.2f} at the least")


def search_faults(page, address):
    for source in sorted((ROOT / "docs").glob("*.md")):
        for words in re.findall(r"(?m)^<!-- search: (.*) -->$", source.read_text(encoding="utf-8")):
            for word in words.split(", "):
                page.goto(f"{address}/search.html?q={word}")
                first = page.wait_for_selector("ul.search a").get_attribute("href")
                if f"docs/{source.stem}.html" not in first:
                    yield f"the search for {word} begins with {first}"


def main(folder):
    browser_path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser_path is None:
        raise SystemExit("neither chromium nor google-chrome is on the PATH")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address, faults = f"http://127.0.0.1:{server.server_port}", []
    pages = (path for path in sorted(Path(folder).rglob("*.html")) if "_static" not in path.parts)
    names = [
        path.relative_to(folder).as_posix() for path in pages if 'class="math' in path.read_text("utf-8")
    ]

    def refuse(route):
        faults.append(f"a page asks for {route.request.url}")
        route.abort()

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        page = playwright.chromium.launch(executable_path=browser_path, args=flags).new_page()
        page.route(lambda url: not url.startswith(address), refuse)
        faults += formula_faults(page, address, names)
        faults += search_faults(page, address)
    if faults:
        raise SystemExit(os.linesep.join(faults))


if __name__ == "__main__":
    main(sys.argv[1])
