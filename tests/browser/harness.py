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


# A busy server can take longer than any fixed pause to say that it has begun a run.
WATCH_SOCKET = """{
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (message) {
    window.askedAt = performance.now();
    this.addEventListener('message', () => (window.askedAt = null), { once: true });
    send.call(this, message);
  };
}"""

# Looks are counted, and not time, which also passes while the browser is too busy to act.
_QUIET_FOR_A_MOMENT = """() => {
  const app = document.querySelector('[data-testid=stApp]');
  const busy = app?.dataset.testScriptState !== 'notRunning'
    || (window.askedAt && performance.now() - window.askedAt < 10000)  // a few get no answer
    || document.querySelector('[data-testid=stSkeleton], .cpd-main:empty');
  window.quietLooks = busy ? 0 : window.quietLooks + 1;
  return window.quietLooks > 12;
}"""


def settle(page):
    """Wait until the server has answered, and every widget and chart has been drawn."""
    page.evaluate("window.quietLooks = 0")
    page.wait_for_function(_QUIET_FOR_A_MOMENT, polling=25)


def upload(page, path):
    """Let the page settle first: a file given in the instant the input appears is never sent."""
    chooser = page.locator("input[type=file]").first
    chooser.wait_for(state="attached")
    settle(page)
    chooser.set_input_files(path)


def go_to(page, title):
    page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
    page.wait_for_url(f"**/{title.lower()}")
    settle(page)
