"""The report in headless Chromium: no request, nothing on the console, and a page that works and prints."""

import base64
from itertools import combinations

import numpy as np
import pytest

import tep
from networks import line, small_case
from report.browser import find_browser, open_browser
from report.pages import FIXTURES, build, oddly_named

SHOWN_YEARS = "[...document.querySelectorAll('[id^=sheet-]')].map(year => year.getBoundingClientRect().width > 0)"
NAMES = """Object.fromEntries([...document.querySelectorAll('.frame text')].map(text =>
    [text.textContent, text.getBoundingClientRect().toJSON()]).filter(([, box]) => box.width))"""


def lattice():
    """900 buses, too many to name at once, and a circuit that enters in the second of two years."""
    buses = range(1, 901)
    pairs = [(bus, bus + step) for bus in buses for step in (1, 30) if bus + step in buses and (step > 1 or bus % 30)]
    case = small_case(dict.fromkeys(buses, 1), [line(*pair, max_new=1) for pair in pairs], years=2)
    result = tep.evaluate(case, build(2))
    result.analyse(0)
    return result


def box(tab, selector):
    return tab.evaluate(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")


def middle(found):
    return np.array([found["x"] + found["width"] / 2, found["y"] + found["height"] / 2])


def click(tab, selector):
    for kind in ("mousePressed", "mouseReleased"):
        tab.mouse(kind, *middle(box(tab, selector)))


def network(tab):
    """The middle of the drawn network on the screen, and its width."""
    drawn = box(tab, "#sheet-2")
    return middle(drawn), drawn["width"]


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
    sources["lattice"] = lattice()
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


@pytest.fixture
def at_map(tab, reports):
    """The middle of the lattice's map. Whatever the test does there must ask for nothing and log nothing."""
    tab.visit(reports["lattice"])
    tab.evaluate("document.querySelector('.map').scrollIntoView()")
    yield middle(box(tab, ".frame"))
    assert tab.requests == [reports["lattice"].as_uri()]
    assert tab.console == []


def test_the_mouse_zooms_about_the_pointer_and_drags(tab, at_map):
    (centre, width), pointer = network(tab), np.add(at_map, (100, -50))
    click(tab, ".frame")
    tab.mouse("mouseWheel", *pointer, deltaX=0, deltaY=-240, button="none")
    zoomed, wider = network(tab)
    assert wider == pytest.approx(2 * width, rel=0.02)
    assert zoomed == pytest.approx(pointer + 2 * (centre - pointer), abs=3)
    tab.mouse("mousePressed", *at_map)
    for kind in ("mouseMoved", "mouseReleased"):
        tab.mouse(kind, *np.add(at_map, (60, -40)))
    assert network(tab)[0] - zoomed == pytest.approx([60, -40], abs=1)
    click(tab, "button[value='0']")
    assert network(tab)[0] == pytest.approx(centre, abs=1)


def test_fingers_pinch_and_drag(tab, at_map):
    _, width = network(tab)
    tab.touch("touchStart", np.add(at_map, (-40, 0)), np.add(at_map, (40, 0)))
    for apart in (80, 120):
        tab.touch("touchMove", np.add(at_map, (-apart, 0)), np.add(at_map, (apart, 0)))
    tab.touch("touchEnd")
    centre, wider = network(tab)
    assert wider == pytest.approx(3 * width, rel=0.02)
    tab.touch("touchStart", at_map)
    tab.touch("touchMove", np.add(at_map, (0, 70)))
    tab.touch("touchEnd")
    assert network(tab)[0] - centre == pytest.approx([0, 70], abs=1)


def test_keys_zoom_pan_and_step_through_the_years(tab, at_map):
    _, width = network(tab)
    tab.evaluate("document.querySelector('.frame').focus()")
    tab.press("+")
    centre, wider = network(tab)
    assert wider == pytest.approx(2 * width, rel=0.02)
    tab.press("ArrowRight")
    assert network(tab)[0][0] < centre[0] - 20
    for key, shown in (("[", [True, False]), ("[", [True, False]), ("]", [False, True])):
        tab.press(key)
        assert tab.evaluate(SHOWN_YEARS) == shown
        assert ("1-2 +1" in tab.evaluate(NAMES)) == shown[1]
    click(tab, "button[value='[']")
    assert tab.evaluate(SHOWN_YEARS) == [True, False]


def test_names_appear_as_there_is_room_and_never_overlap(tab, at_map):
    counts = []
    for _ in range(5):
        boxes = [(each["left"], each["right"], each["top"], each["bottom"]) for each in tab.evaluate(NAMES).values()]
        assert not any(a[0] < b[1] and b[0] < a[1] and a[2] < b[3] and b[2] < a[3] for a, b in combinations(boxes, 2))
        counts.append(len(boxes))
        click(tab, "button[value='+']")
    assert 0 < counts[0] < counts[1] < counts[2] < counts[4] == 901


def test_a_name_is_found_and_shown(tab, at_map):
    assert "465" not in tab.evaluate(NAMES)
    click(tab, "[type=search]")
    tab.call("Input.insertText", text="465")
    tab.press("Enter", "\r")
    assert middle(tab.evaluate(NAMES)["465"]) == pytest.approx(at_map, abs=30)


def test_without_scripts_the_map_has_names_and_years_and_no_dead_buttons(tab, reports):
    tab.call("Emulation.setScriptExecutionDisabled", value=True)
    try:
        tab.visit(reports["lattice"])
        assert "1-2 +1" in tab.evaluate(NAMES)
        assert tab.evaluate(SHOWN_YEARS) == [False, True]
        tab.evaluate("document.querySelector('label[for=year-1]').click()")
        assert tab.evaluate(SHOWN_YEARS) == [True, False]
        assert box(tab, ".map button")["width"] == 0
    finally:
        tab.call("Emulation.setScriptExecutionDisabled", value=False)


def test_the_page_runs_no_script_but_its_own(tab, reports, tmp_path):
    page = tmp_path / "added.html"
    page.write_text(reports["result"].read_text("utf-8") + "<script>document.title = 'ran'</script>", "utf-8")
    tab.visit(page)
    assert tab.evaluate("document.title") != "ran"
    assert box(tab, ".map button")["width"] > 0


def test_the_last_year_is_printed_whole_whatever_the_map_shows(tab, at_map):
    _, width = network(tab)
    click(tab, "label[for=year-1]")
    click(tab, "button[value='+']")
    tab.call("Emulation.setEmulatedMedia", media="print")
    printed, heading = box(tab, ".sheet:last-child use"), tab.evaluate("document.querySelector('.sheet h3').innerText")
    tab.call("Emulation.setEmulatedMedia", media="")
    assert (heading, printed["width"]) == ("Year 2", pytest.approx(width, rel=0.2))
    assert base64.b64decode(tab.call("Page.printToPDF")["data"]).startswith(b"%PDF")
