"""The console and its reports at a tablet's size, and by keyboard alone."""

import pytest
from support.browser import address_of, chromium, open_page, picture, see
from support.graph import write_config

from limbkit_core.reporting.page import Page, Section

browser = pytest.fixture(scope="module")(chromium)
FOCUS = """() => {
  const at = document.activeElement, box = at.getBoundingClientRect();
  const top = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
  const marked = at.matches("input") || getComputedStyle(at).outlineWidth === "3px";
  const name = at.getAttribute("aria-label") ?? at.innerText;
  return { name, fit: at.contains(top) && marked && box.height >= 36 };
}"""
NAME_IF_FIT = f"() => {{ const at = ({FOCUS})(); return at.fit && [at.name]; }}"
HAS_FOCUS = f"name => ({FOCUS})().name === name"


def go_to(page, name, key="Tab"):
    """All that it passes must be in view, marked, and large enough for a finger."""
    for _ in range(60):
        page.keyboard.press(key)
        # A pause in the data can put its banner over the focus for a moment.
        if page.wait_for_function(NAME_IF_FIT).json_value() == [name]:
            return
    pytest.fail(f"{key} never reaches {name}")


def test_the_keyboard_alone_enables_and_tunes_an_ankle(launch, browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = write_config(tmp_path / "c.yaml")
    graph = launch(
        "assist", device="ankle_exoskeleton", console="true", compose="true", config=config
    )
    page = open_page(browser, address_of(graph), 1024, 768, touch=True)
    see(page, ".chip", "Simulated")
    see(page, ".control-name", "Scale")
    see(page, "[data-tile=Activity]", "^walking")
    assert page.locator(".alert").filter(has_text="shank_phase").count() == 0
    go_to(page, "Enable")
    page.keyboard.press("Enter")
    page.wait_for_function(HAS_FOCUS, arg="Enable the motors")
    page.keyboard.press("Enter")
    see(page, ".state", "Enabled")
    page.wait_for_function(HAS_FOCUS, arg="Enable")
    go_to(page, "Name of the set")
    go_to(page, "Scale", "Shift+Tab")
    page.keyboard.type("1.5")
    page.keyboard.press("Enter")
    page.wait_for_function(HAS_FOCUS, arg="Cancel")
    page.keyboard.press("Enter")
    page.wait_for_function(HAS_FOCUS, arg="Scale")
    picture(page, "keyboard")
    go_to(page, "Home", "Shift+Tab")
    [stages] = [each for each in graph.children() if "nodes.container" in " ".join(each.cmdline())]
    stages.suspend()
    try:
        see(page, ".lost-banner", "NO DATA")
        page.wait_for_function("document.body.style.getPropertyValue('--banner') !== '0px'")
        go_to(page, "Name of the set")
    finally:
        stages.resume()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.troubles == []
    page.close()


@pytest.mark.parametrize("conditions", [2, 5, 12])
def test_no_condition_of_a_report_is_clipped_at_any_width(browser, conditions):
    names = [f'"<b>assisted {number} (from 29.6 s)' for number in range(conditions)]
    rows = [["", *names], ["Work commanded", *["6.19 mm·min/step"] * conditions]]
    page = browser.new_page()
    page.set_content(Page("Walk", [Section("walk", "", [], tables={"Stretches": rows})]).html())
    for width in range(340, 1400, 20):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator(".grid").evaluate("grid => grid.scrollWidth <= grid.clientWidth"), width
    assert page.locator("b").count() == 0
    assert page.locator("thead").is_visible() == (conditions < 12)
    page.close()
