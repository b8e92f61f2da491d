"""Chromium, used as an operator would use it: by labels and the names of buttons."""

import time

import pytest

from tests.tester.console.served import chromium

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
IN_CHROMIUM = [pytest.mark.slow, pytest.mark.skipif(not chromium(), reason="Chromium is not installed")]
TABLET = {"width": 768, "height": 1024}
expect = playwright.expect
expect.set_options(timeout=90_000)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def headline(page):
    return expect(page.get_by_role("heading", level=1))


def field(page, label):
    return page.get_by_label(label, exact=True)


def scan(page, text):
    """Keys 10 ms apart, and Enter. They carry their own times, which a busy machine cannot stretch."""
    keyboard, began_s = page.context.new_cdp_session(page), time.time()
    for place, key in enumerate([*text, "Enter"]):
        event = {"key": key, "text": "\r" if key == "Enter" else key, "timestamp": began_s + place / 100}
        for kind in ("keyDown", "keyUp"):
            keyboard.send("Input.dispatchKeyEvent", event | {"type": kind})


def start(page, reel, length):
    field(page, "Reel").fill(reel)
    field(page, "Length").fill(length)
    press(page, "Start")


def clipped(page):
    """Whatever has more to its side than it shows."""
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll(".scroll, .card")]
        .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.id || each.tagName)"""
    )
