"""report.html in a real browser."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from arealstan.output import report
from tests.maps import grid, quiet_fit

NAMES = ['<img src=x onerror="document.title=1">', "</script><b>A & B</b>", "${x} {{ 7*7 }} $a^$"]


@pytest.fixture(scope="module")
def fit():
    areas = grid(3, 3).assign(name=NAMES * 3).rename(columns={"x": "<i>x</i>"})
    return quiet_fit("y ~ `<i>x</i>`", areas, se="se", model="bym2", chains=4, draws=1000)


@pytest.fixture(scope="module")
def browser():
    driver = shutil.which("chromedriver")
    if driver is None:
        pytest.skip("chromedriver is not installed")
    options = webdriver.ChromeOptions()
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1100,1400"
    for flag in flags.split() + ["no-sandbox"] * (os.name == "posix" and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def written(fit, scratch):
    """Alone in a folder, so that it can lean on no other file."""
    return f"file://{shutil.copy(fit.save(scratch / 'fit') / 'report.html', scratch)}"


@pytest.fixture(scope="module")
def address(fit, tmp_path_factory):
    return written(fit, tmp_path_factory.mktemp("report"))


def opened(browser, address):
    browser.set_window_size(1100, 1400)
    browser.get(address)
    painted = "return [...document.querySelectorAll('canvas')].every(x => x.width != 300)"
    WebDriverWait(browser, 30, 0.05).until(lambda page: page.execute_script(painted))
    return browser


@pytest.fixture
def page(browser, address):
    return opened(browser, address)


def ids_listed(page):
    rows = "[...document.querySelectorAll('#areas tbody tr')]"
    return page.execute_script(f"return {rows}.map(row => row.cells[0].textContent)")


def test_it_loads_nothing_and_logs_no_error(page):
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert page.get_log("browser") == []
    widths = page.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 2 and min(widths) > 500


def test_the_verdict_covers_convergence_and_precision(page, fit):
    verdict = page.find_element(By.ID, "verdict").text
    assert verdict.startswith("Converged" if fit.converged else "NOT CONVERGED")
    assert f"{fit.diagnostics['mean_se_reduction_pct']:.1f}% smaller" in verdict


@pytest.mark.parametrize("row", range(3))
def test_hovering_shows_an_area_s_values_and_its_name_as_text(page, fit, row):
    canvas = page.find_element(By.CSS_SELECTOR, "canvas.map")
    cell = canvas.size["width"] // 3  # the first three areas run up the left side
    pointer = webdriver.ActionChains(page, duration=0)
    pointer.move_to_element_with_offset(canvas, -cell, (1 - row) * cell).perform()
    text = page.find_element(By.ID, "hover").text
    assert text.startswith(f"{NAMES[row]} (00{row + 1})")
    assert f"Model: {fit.estimates['mean'][row]:.4g}" in text


def test_the_lowest_direct_estimate_has_the_darkest_colour(page, fit):
    column, row = divmod(int(fit.estimates["direct"].argmin()), 3)
    colour = page.execute_script(
        """const map = document.querySelector("canvas.map"), [x, y] = arguments;
        return [...map.getContext("2d").getImageData(x * map.width, y * map.height, 1, 1).data]""",
        (column + 0.5) / 3,
        (2.5 - row) / 3,
    )
    assert colour == [0x44, 0x01, 0x54, 255]


def test_a_long_table_is_paged_and_searched_from_the_keyboard(browser, tmp_path):
    brief = {"model": "iid", "chains": 1, "warmup": 20, "draws": 25}
    page = opened(browser, written(quiet_fit("y ~ x", grid(25, 10), se="se", **brief), tmp_path))
    page.find_element(By.TAG_NAME, "summary").send_keys(Keys.ENTER)
    assert len(ids_listed(page)) == 200
    page.find_element(By.ID, "more").send_keys(Keys.ENTER)
    assert len(ids_listed(page)) == 250
    page.find_element(By.ID, "find").send_keys("247")
    assert ids_listed(page) == ["247"]
    assert page.find_element(By.ID, "shown").text == "Showing 1 of 1"


def test_a_huge_fit_gets_pictures_and_says_what_is_left_out(browser, fit, tmp_path, monkeypatch):
    for limit, value in {"MOST_AREAS": 8, "_FIRST_ROWS": 4, "_LARGEST_PNG": 0}.items():
        monkeypatch.setattr(report, limit, value)
    page = opened(browser, written(fit, tmp_path))
    assert ids_listed(page) == ["001", "002", "003", "004"]
    assert "first 4 of the 9 areas" in page.find_element(By.ID, "left-out").text
    widths = page.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 4 and min(widths) > 500
    assert not page.find_elements(By.TAG_NAME, "canvas") and page.get_log("browser") == []


def test_names_never_become_markup(page):
    assert page.title == "BYM2 fit of y ~ `<i>x</i>`"
    assert not page.find_elements(By.CSS_SELECTOR, "b, i, img[src='x']")
    assert "beta[<i>x</i>]" in page.find_element(By.ID, "parameters").text


def test_it_fits_a_phone(page):
    page.set_window_size(380, 800)
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")
