"""report.html in a real browser."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from tests.maps import grid, quiet_fit

NAMES = ['<img src=x onerror="document.title=1">', "</script><b>A & B</b>", "${x} {{ 7*7 }} $a^$"]


@pytest.fixture(scope="module")
def fit():
    areas = grid(3, 3).assign(name=NAMES * 3).rename(columns={"x": "<i>x</i>"})
    return quiet_fit("y ~ `<i>x</i>`", areas, se="se", model="bym2", chains=4, draws=1000)


@pytest.fixture(scope="module")
def page(fit, tmp_path_factory):
    driver = shutil.which("chromedriver")
    if driver is None:
        pytest.skip("chromedriver is not installed")
    scratch = tmp_path_factory.mktemp("report")
    # Alone in a folder, so that it can lean on no other file.
    report = shutil.copy(fit.save(scratch / "fit") / "report.html", scratch)
    options = webdriver.ChromeOptions()
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1100,1400"
    for flag in flags.split() + ["no-sandbox"] * (os.name == "posix" and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.get(f"file://{report}")
        yield browser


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
    area = page.find_element(By.CSS_SELECTOR, f"svg.map use[data-area='{row}']")
    webdriver.ActionChains(page, duration=0).move_to_element(area).perform()
    text = page.find_element(By.ID, "hover").text
    assert text.startswith(f"{NAMES[row]} (00{row + 1})")
    assert f"Model: {fit.estimates['mean'][row]:.4g}" in text


def test_names_never_become_markup(page):
    assert page.title == "BYM2 fit of y ~ `<i>x</i>`"
    assert not page.find_elements(By.CSS_SELECTOR, "b, i, img[src='x']")
    assert "beta[<i>x</i>]" in page.find_element(By.ID, "parameters").text


def test_it_fits_a_phone(page):
    page.set_window_size(380, 800)
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")
