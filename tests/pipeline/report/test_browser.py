"""The pages in headless Chromium."""

import shutil

import pytest

from tests.pipeline.report.published import HOSTILE, page_of

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=chromium, args=QUIET) as launched,
    ):
        yield launched


def visit(browser, path):
    """The open page, the addresses that it asked for, and what it logged."""
    page = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}).new_page()
    requests, logged = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(str(error)))
    page.goto(path.as_uri())
    return page, [url for url in requests if not url.startswith("data:")], logged


def test_a_page_draws_every_chart_with_no_request_and_no_error(browser, any_run, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page_of(any_run), encoding="utf-8")
    page, requests, logged = visit(browser, path)
    assert (requests, logged) == ([path.as_uri()], [])
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for width in (1200, 400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.close()


def test_the_check_notices_a_page_that_asks_for_more(browser, tmp_path):
    path = tmp_path / "needy.html"
    path.write_text('<img src="absent.png">')
    _, requests, logged = visit(browser, path)
    assert len(requests) == 2
    assert logged


def test_the_table_of_many_sorts_and_a_name_opens_its_detail(browser, many_run, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page_of(many_run), encoding="utf-8")
    page, requests, logged = visit(browser, path)
    vol = many_run.table("ranking").to_pandas().query("measure == 'vol'")
    for ascending in (False, True):
        page.get_by_role("button", name="Vol: rich by").click()
        names = list(vol.sort_values("rich_by", ascending=ascending)["underlying"])
        assert page.locator(".sortable a").all_text_contents() == [*names, "NEW"]
    assert page.locator(".drawer:visible").count() == 0
    page.locator(".sortable a", has_text="onerror").click()
    assert HOSTILE in page.locator(".drawer:visible h2").first.text_content()
    page.locator(".drawer:visible .back").click()
    assert page.locator(".drawer:visible").count() == 0
    assert (requests, logged) == ([path.as_uri()], [])
