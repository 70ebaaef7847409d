import os
import shutil
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import httpx
import pytest

import pointsman
from tests.support.stations import ROOT
from tests.support.workbench import EXAMPLES, chromium, served

WAIT_MS = int(os.environ.get("POINTSMAN_BROWSER_WAIT_MS", 60_000))
# Holds each answer back by up to so long, so that they overtake each other and the test's next click.
LAG_MS = int(os.environ.get("POINTSMAN_BROWSER_LAG_MS", 0))
LAGGING = """const prompt = fetch;
window.fetch = (...asked) => prompt(...asked).finally(() => new Promise((go) => setTimeout(go, Math.random() * %d)));"""


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    """One server for most tests, on a copy of the examples, with a file that is outside its folder."""
    home = tmp_path_factory.mktemp("workbench")
    folder, log = shutil.copytree(EXAMPLES, home / "folder"), home / "audit.sqlite"
    shutil.copy(ROOT / "tests/cases/simulation/closure.yaml", folder)
    outside = shutil.copy(EXAMPLES / "model-station.yaml", home / "outside.yaml")
    with served(folder, log, "--upload-mb", 2) as url:
        yield SimpleNamespace(url=url, folder=folder, log=pointsman.AuditLog(log), outside=outside)


@pytest.fixture
def api(bench):
    with httpx.Client(base_url=f"{bench.url}api/v1", timeout=120, trust_env=False) as client:
        yield client


@pytest.fixture(scope="session")
def window():
    """One window serves every test, since Chromium is slow to open another."""
    from playwright.sync_api import expect, sync_playwright

    if not chromium():
        (pytest.fail if os.environ.get("POINTSMAN_REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    expect.set_options(timeout=WAIT_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        context = browser.new_context(viewport={"width": 1440, "height": 860})
        context.new_page()  # the window closes with its last tab
        yield context


@pytest.fixture
def page(window, bench):
    """The Station view, on the shared server."""
    with watched(window, bench.url) as page:
        yield page
    for shared in (*bench.folder.glob("*.state.yaml"), *bench.folder.glob("pointsman.yaml")):
        shared.unlink()


@pytest.fixture
def empty(window, tmp_path):
    """A server of its own on an empty folder, with a page. `other()` opens it in a second browser."""
    (folder := tmp_path / "folder").mkdir()
    with served(folder, tmp_path / "log.sqlite") as url, ExitStack() as stack:

        def other():
            context = stack.enter_context(window.browser.new_context(viewport={"width": 1024, "height": 768}))
            return stack.enter_context(watched(context, url))

        page, log = stack.enter_context(watched(window, url)), pointsman.AuditLog(tmp_path / "log.sqlite")
        yield SimpleNamespace(url=url, folder=folder, log=log, page=page, other=other)


@contextmanager
def watched(context, url):
    """No test may end with a script error, a refused load, or a request to anywhere else."""
    page, faults = context.new_page(), []
    page.set_default_timeout(WAIT_MS)
    if LAG_MS:
        page.add_init_script(LAGGING % LAG_MS)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: request.url.removeprefix("blob:").startswith(url) or faults.append(request.url))
    page.on("response", lambda response: response.status >= 500 and faults.append(response.url))
    page.goto(url)
    page.wait_for_selector("#answer .hint")
    yield page
    page.evaluate("localStorage.clear()")
    page.close()
    assert not faults
