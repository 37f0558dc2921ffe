"""A real server on loopback, and Chromium to drive it."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

from cpd_engine.cli.dashboard import launch_line

LAPTOP = {"width": 1366, "height": 768}
PATIENCE = 90  # seconds; the first analysis may wait for the compiler on a busy machine
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def find_chromium():
    names = (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def serve(folder):
    """Start the dashboard from `folder`, as `cpd` would, and give its address."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    log = folder / "server.log"
    line = launch_line((f"--server.port={port}", "--server.headless=true"))
    with log.open("w") as output:
        server = subprocess.Popen(line, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
    try:
        deadline = time.monotonic() + PATIENCE
        while not _listening(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def settle(page):
    """Wait until the server has had nothing to do for a moment."""
    page.evaluate("window.idleSince = null")
    page.wait_for_function(
        """() => {
          const app = document.querySelector('[data-testid=stApp]');
          if (app?.dataset.testScriptState !== 'notRunning') window.idleSince = null;
          else window.idleSince ??= performance.now();
          return window.idleSince !== null && performance.now() - window.idleSince > 400;
        }""",
        polling=25,
    )


def upload(page, path):
    page.locator("input[type=file]").first.set_input_files(path)


def go_to(page, title):
    page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
    page.wait_for_url(f"**/{title.lower()}")
    settle(page)
