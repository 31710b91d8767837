"""The console in a real browser."""

import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from support.helpers import PATIENCE_S, wait_for

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


def chromium():
    """Yields it, for a fixture."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        if os.environ.get("LIMBKIT_NEEDS_BROWSER"):
            pytest.fail("chromium is not installed")
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=program, args=_QUIET))
        browser.close()


def address_of(run):
    def found():
        assert run.process.poll() is None, run.output
        return re.search(r"Console: (\S+)", run.output)

    return wait_for(found, "the console's address")[1]


def open_page(browser, address, width=1366, height=860, touch=False):
    """`troubles` collects script errors, and requests to anywhere else."""
    page = browser.new_page(viewport={"width": width, "height": height}, has_touch=touch)
    page.set_default_timeout(1e3 * PATIENCE_S)
    page.troubles, own = [], "/".join(address.split("/")[:3])
    page.on("pageerror", page.troubles.append)
    page.on(
        "request",
        lambda r: r.url.startswith((own, "data:", "blob:")) or page.troubles.append(r.url),
    )
    page.goto(address)
    return page


def see(page, selector, pattern):
    page.locator(selector).filter(has_text=re.compile(pattern)).first.wait_for()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enable(page):
    see(page, ".limits", r"\S")  # hidden until the page keeps up; a press before may be too old
    press(page, "Enable")
    press(page, "Enable the motors")


def picture(page, name):
    """For looking at the screens: LIMBKIT_PICTURES names a folder."""
    if folder := os.environ.get("LIMBKIT_PICTURES"):
        page.screenshot(path=f"{folder}/{name}.png")
