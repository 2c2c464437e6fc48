"""open_pages.py SCREENSHOT_FOLDER PAGE...: prints, as JSON, what headless Chromium makes of each page."""

import json
import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

INSPECT = """() => {
  document.querySelectorAll('details').forEach(details => details.open = true);
  const figures = [...document.querySelectorAll('figure:not(#scene)')];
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

# Moves the slider to a share of the run, and says what the page then shows.
SLIDE = """share => {
  const slider = document.querySelector('#slider input');
  slider.value = share * slider.max;
  slider.dispatchEvent(new Event('input'));
  const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
  const isAtTime = cursor => {
    const plot = cursor.ownerSVGElement, [start, end] = plot.dataset.seconds.split(' ').map(Number);
    return Math.abs(cursor.x1.baseVal.value - plot.width.baseVal.value * (slider.value - start) / (end - start)) < 0.2;
  };
  return {
    drawing: all('#scene :is(.link, .tool) .body', path => path.getAttribute('d')).join(''),
    cursors: all('.cursor', isAtTime),
    figures: all('[data-reads]', readout => readout.textContent).join(' '),
  };
}"""


def try_slider(page):
    if not page.locator("#slider").count():
        return None
    early, late = (page.evaluate(SLIDE, share) for share in (0.01, 0.62))
    slider = page.locator("#slider input")
    before = float(slider.input_value())
    page.locator(".seekable").last.click(position={"x": 150, "y": 50})
    clicked = float(slider.input_value())
    page.get_by_role("button", name="Play").click()
    for _ in range(200):
        if float(slider.input_value()) != clicked:
            break
        page.wait_for_timeout(50)
    has_played = float(slider.input_value()) > clicked
    return {
        "drawing": early["drawing"] != late["drawing"] and "NaN" not in late["drawing"],
        "cursors": len(late["cursors"]) > 3 and all(early["cursors"] + late["cursors"]),
        "figures": early["figures"] != late["figures"],
        "by_chart": clicked < before,
        "by_playing": has_played,
    }


def inspect(browser, path, screenshots):
    page = browser.new_page(offline=True, viewport={"width": 1240, "height": 900})
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.goto(path.as_uri())
    page.screenshot(path=screenshots / f"{path.stem}.png", full_page=True)
    seen = page.evaluate(INSPECT) | {"slider": try_slider(page)}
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
