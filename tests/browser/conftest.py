import os

import pytest

from tests.browser import harness


@pytest.fixture(scope="session")
def browser():
    if harness.find_chromium() is None:
        reason = "Chromium is not on the PATH; install it, or name it in $CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with harness.chromium() as started:
        yield started


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with harness.serve(tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture
def new_page(browser, server):
    """Opens a page in a fresh context. A script error or an outside request fails the test."""
    from playwright.sync_api import expect

    expect.set_options(timeout=harness.PATIENCE * 1000)
    own = (f"{server}/", server.replace("http", "ws") + "/", "data:", "blob:", "file:")
    contexts, faults = [], []

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    def open_page(**options):
        context = browser.new_context(viewport=harness.LAPTOP, base_url=server, **options)
        contexts.append(context)
        context.set_default_timeout(harness.PATIENCE * 1000)
        context.route(lambda url: not url.startswith(own), refuse)
        context.add_init_script(harness.WATCH_SOCKET)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("websocket", lambda ws: ws.url.startswith(own) or faults.append(ws.url))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
