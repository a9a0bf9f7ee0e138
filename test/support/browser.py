"""Headless Chromium, and a `report --watch` for it to look at."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec

import pytest

PATIENCE_MS = 120_000
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or find_spec("playwright") is None:
        reason = "Chromium is not on PATH" if program is None else "playwright is not installed"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS, timeout=PATIENCE_MS)


@contextmanager
def tab(browser, url, *, may_ask_under=None, **options):
    """Fails if the page throws, opens a dialog or asks for anything but itself and what lies under `may_ask_under`."""

    def is_allowed(address):
        return address == url or (may_ask_under is not None and address.startswith(may_ask_under))

    page, mishaps = browser.new_page(**options), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", mishaps.append)
    page.on("dialog", lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: is_allowed(request.url) or mishaps.append(request.url))
    page.on("console", lambda message: "Content Security Policy" in message.text and mishaps.append(message.text))
    page.goto(url)
    yield page
    page.close()
    assert mishaps == []


@contextmanager
def watching(journal):
    """Gives the page's address. Afterwards Ctrl-C must end the command quietly."""
    command = [sys.executable, "-m", "pstn_dispatch", "report", str(journal), "--watch"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background of a shell hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())
            assert address, process.stderr.read()
            yield address[0]
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=PATIENCE_MS / 1000) == ("", "")
            assert process.returncode == 0
        finally:
            process.kill()
