"""The report in headless Chromium: no request, nothing on the console, and a page that works and prints."""

import base64

import pytest

import tep
from report.browser import find_browser, open_browser
from report.pages import FIXTURES, oddly_named

SHOWN_YEARS = "[...document.querySelectorAll('.year')].map(year => year.offsetHeight > 0)"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    executable = find_browser()
    if executable is None:
        pytest.skip("no Chromium on PATH; on Debian, apt-get install chromium")
    with open_browser(executable, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture(scope="module")
def reports(tab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    sources = {"result": FIXTURES / "result-1", "batch": FIXTURES / "batch-1"}
    sources["names"] = tep.evaluate(*oddly_named(), security=True)
    return {name: tep.write_report(source, folder / f"{name}.html") for name, source in sources.items()}


@pytest.mark.parametrize("name", ["result", "batch", "names"])
def test_a_report_asks_for_nothing_and_logs_nothing(tab, reports, name):
    for width in (1100, 400):
        tab.visit(reports[name], width)
        assert tab.requests == [reports[name].as_uri()]
        assert tab.console == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.evaluate("document.querySelector('figure svg').getBoundingClientRect().height") > 20


def test_the_browser_would_notice_a_request_and_an_error(tab, tmp_path):
    page = tmp_path / "faulty.html"
    page.write_text("<!DOCTYPE html><img src='missing.png'><script>console.error('fault')</script>")
    tab.visit(page)
    assert (tmp_path / "missing.png").as_uri() in tab.requests
    assert "fault" in str(tab.console)


def test_years_can_be_chosen_and_the_last_is_printed_whichever_is(tab, reports):
    tab.visit(reports["result"])
    assert tab.evaluate(SHOWN_YEARS) == [False, False, True]
    tab.evaluate("document.querySelector('label[for=year-1]').click()")
    assert tab.evaluate(SHOWN_YEARS) == [True, False, False]
    tab.call("Emulation.setEmulatedMedia", media="print")
    assert tab.evaluate(SHOWN_YEARS)[-1]
    tab.call("Emulation.setEmulatedMedia", media="")
    assert base64.b64decode(tab.call("Page.printToPDF")["data"]).startswith(b"%PDF")
