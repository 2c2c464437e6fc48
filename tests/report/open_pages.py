"""open_pages.py SCREENSHOT_FOLDER PAGE...: prints, as JSON, what headless Chromium makes of each page."""

import json
import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

INSPECT = """() => {
  document.querySelectorAll('details').forEach(details => details.open = true);
  const figures = [...document.querySelectorAll('figure')];
  const title = figure => figure.querySelector('figcaption').textContent;
  const hasMarks = figure => [...figure.querySelectorAll('svg svg path')].some(path => {
    const box = path.getBBox(), plot = path.ownerSVGElement;
    return path.getAttribute('d') && box.x < plot.width.baseVal.value && box.x + box.width > 0
      && box.y < plot.height.baseVal.value && box.y + box.height > 0;
  });
  const isClipped = text => {
    const own = text.getBoundingClientRect(), chart = text.ownerSVGElement.getBoundingClientRect();
    return own.left < chart.left - 2 || own.right > chart.right + 2 || own.bottom > chart.bottom + 2;
  };
  return {
    charts: figures.length,
    blank_charts: figures.filter(figure => !hasMarks(figure)).map(title),
    clipped_text: [...document.querySelectorAll('figure > svg > text')].filter(isClipped).map(text => text.textContent),
    labels: [...document.querySelectorAll('.label')].map(label => label.textContent),
  };
}"""


def inspect(browser, path, screenshots):
    page = browser.new_page(offline=True, viewport={"width": 1240, "height": 900})
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.goto(path.as_uri())
    page.screenshot(path=screenshots / f"{path.stem}.png", full_page=True)
    seen = page.evaluate(INSPECT)
    too_wide_at = []
    for width in (1240, 800, 390):
        page.set_viewport_size({"width": width, "height": 900})
        if page.evaluate("document.documentElement.scrollWidth") > width:
            too_wide_at.append(width)
    page.close()
    requests.remove(path.as_uri())
    return seen | {"requests": requests, "errors": errors, "too_wide_at": too_wide_at}


with sync_playwright() as playwright:
    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert program, "chromium is not on the PATH; install it, or set CHROMIUM"
    chromium = playwright.chromium.launch(
        executable_path=program, args=["--disable-gpu", "--disable-quic"]
    )
    print(
        json.dumps(
            [inspect(chromium, Path(page), Path(sys.argv[1])) for page in sys.argv[2:]]
        )
    )
