"""report.html in a real browser."""

import os
import shutil

import numpy as np
import pytest
from scipy import stats
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from arealstan.output import report
from arealstan.results.failures import Failures
from arealstan.results.scales import rounded
from tests.maps import grid, quiet_fit
from tests.time.panels import panel, panel_fit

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
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.set_window_size(1100, 1400)
    browser.get(address)
    return browser


@pytest.fixture
def page(browser, address):
    return opened(browser, address)


def texts(page, selector):
    found = "[...document.querySelectorAll(arguments[0])]"
    return page.execute_script(f"return {found}.map(x => x.textContent)", selector)


def ids_listed(page):
    return ids(page, "#areas tbody tr")


def ids(page, selector):
    found = "[...document.querySelectorAll(arguments[0])]"
    return page.execute_script(f"return {found}.map(x => x.dataset.id)", selector)


def shown(browser, fit, scratch):
    """With no figures, which take most of a save's time."""
    (file := scratch / "report.html").write_text(
        report.render(fit._result, {}, Failures()), "utf-8"
    )
    return opened(browser, file.as_uri())


def on_phone(page):
    screen = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    page.refresh()
    return page


def is_in_view(page, selector):
    box = page.execute_script(
        "return document.querySelector(arguments[0]).getBoundingClientRect()", selector
    )
    width, height = page.execute_script("return [innerWidth, innerHeight]")
    return 0 <= box["left"] < box["right"] <= width and 0 <= box["top"] < box["bottom"] <= height


def press(page, *keys):
    webdriver.ActionChains(page, duration=0).send_keys(*keys).perform()


def tab_to(page, selector):
    for _ in range(80):
        press(page, Keys.TAB)
        if page.execute_script("return document.activeElement.matches(arguments[0])", selector):
            return
    pytest.fail(f"Tab never reaches {selector}")


def point_at(page, column, row):
    """At a square of the 3 x 3 map, whose first three areas run up the left side."""
    canvas = page.find_element(By.ID, "map")
    cell, pointer = canvas.size["height"] // 3, webdriver.ActionChains(page, duration=0)
    return pointer.move_to_element_with_offset(canvas, (column - 1) * cell, (1 - row) * cell)


def outline(page):
    return page.find_element(By.CSS_SELECTOR, "#map .chosen").rect


def test_it_loads_nothing_and_logs_no_error(page):
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert page.get_log("browser") == []
    widths = page.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 4 and min(widths) > 500


def test_the_verdict_covers_convergence_and_precision(page, fit):
    verdict = page.find_element(By.ID, "verdict").text
    assert verdict.startswith("Converged" if fit.converged else "NOT CONVERGED")
    assert f"{fit.diagnostics['mean_se_reduction_pct']:.1f}% smaller" in verdict


@pytest.mark.parametrize("row", range(3))
def test_a_click_on_the_map_shows_both_intervals_and_the_neighbours(page, fit, row):
    area = fit.estimates.iloc[row]
    point_at(page, 0, row).perform()  # a click would close the tip
    assert texts(page, ".leaflet-tooltip") == [f"{NAMES[row]}: {rounded(area['mean'])}"]
    assert not page.find_elements(By.CSS_SELECTOR, "b, i, img[src='x']")
    point_at(page, 0, row).click().perform()
    card = page.find_element(By.ID, "card").text
    low, high = stats.norm(area["direct"], area["direct_se"]).interval(0.95)
    assert texts(page, "#card h3") == [NAMES[row]]
    assert "alone: {} ({} to {})".format(*map(rounded, (area["direct"], low, high))) in card
    assert "Estimate: {} ({} to {})".format(*map(rounded, area[["mean", "lower", "upper"]])) in card
    touching = [[1, 3, 4], [0, 2, 3, 4, 5], [1, 4, 5]][row]
    assert texts(page, "#card li") == [NAMES[other % 3] for other in touching]
    assert len(texts(page, "#map .neighbour")) == len(touching)
    assert ids(page, "tr[aria-current]") == [area["id"]]
    assert not page.find_elements(By.CSS_SELECTOR, "b, i, img[src='x']")


def test_the_lowest_direct_estimate_has_the_darkest_colour(page, fit):
    column, row = divmod(int(fit.estimates["direct"].argmin()), 3)
    page.find_element(By.ID, "show").send_keys("Direct e")
    colour = page.execute_async_script(
        """const map = document.querySelector("#map canvas"), [x, y, done] = arguments;
        const at = [map.width / 2 + x * map.height, map.height / 2 + y * map.height, 1, 1];
        requestAnimationFrame(() => done([...map.getContext("2d").getImageData(...at).data]))""",
        (column - 1) / 3,
        (1 - row) / 3,
    )
    assert colour == [0x44, 0x01, 0x54, 255]


def test_the_colours_are_drawn_again_when_the_map_is_zoomed(page):
    picture = """const done = arguments[0];
        requestAnimationFrame(() => done(document.querySelector("#map canvas").toDataURL()))"""
    whole = page.execute_async_script(picture)
    page.find_element(By.CSS_SELECTOR, ".leaflet-control-zoom-in").click()
    assert page.execute_async_script(picture) != whole
    page.find_element(By.ID, "whole-map").click()
    assert page.execute_async_script(picture) == whole


def test_a_point_of_the_plot_is_its_area_s_two_estimates_and_chooses_it(page, fit):
    area, plot = fit.estimates.iloc[4], page.find_element(By.ID, "plot")
    page.execute_script("arguments[0].scrollIntoView()", plot)
    x, y = page.execute_script(
        """const { scales: { x, y }, width, height } = Chart.getChart("plot"), [a, b] = arguments;
        return [x.getPixelForValue(a) - width / 2, y.getPixelForValue(b) - height / 2]""",
        area["direct"],
        area["mean"],
    )
    webdriver.ActionChains(page).move_to_element_with_offset(plot, x, y).click().pause(
        0.2
    ).perform()
    assert ids(page, "tr[aria-current]") == ["005"]


@pytest.fixture(params=[67, 11_745])
def explored(request, browser, tmp_path):
    if request.param == 67:
        fit = request.getfixturevalue("paper_fit")
    else:
        areas = grid(135, 87)
        areas.loc[:20, "y"] = np.nan
        fit = quiet_fit("y ~ x", areas, se="se", model="bym2", engine="quadrature")
    return shown(browser, fit, tmp_path), fit


def test_the_keyboard_alone_sorts_searches_chooses_and_zooms(explored):
    page, fit = explored
    table = fit.estimates.set_index(fit.estimates.columns[0])
    tab_to(page, "th[data-column=direct] button")
    press(page, Keys.ENTER)
    assert ids_listed(page) == list(table["direct"].nsmallest(15).index)
    press(page, Keys.SPACE)
    highest = list(table["direct"].nlargest(30).index)
    assert ids_listed(page) == highest[:15]
    tab_to(page, "#next")
    press(page, Keys.ENTER)
    assert ids_listed(page) == highest[15:]
    assert texts(page, "#shown") == [f"16 to 30 of {len(table):,}"]

    wanted = table.index[-1]
    tab_to(page, "#find")
    press(page, wanted, Keys.ENTER)
    assert ids_listed(page) == [wanted]
    assert texts(page, "#card .estimate") == [rounded(table["mean_original"].iloc[-1])]

    tab_to(page, "#map")
    before, frame = outline(page), page.find_element(By.ID, "map").rect
    assert frame["x"] < before["x"] < frame["x"] + frame["width"] and before["width"] > 10
    press(page, "-")
    page.execute_async_script("requestAnimationFrame(arguments[0])")
    assert outline(page)["width"] == pytest.approx(before["width"] / 2, abs=4)

    # A neighbour is not among the matches, so the table drops its search to follow.
    tab_to(page, "#card li button")
    press(page, Keys.ENTER)
    if fit.run.model == "nnsd":
        neighbour = fit.neighbours().query("id == @wanted")["neighbour"].iloc[0]
    else:
        neighbour = table.index[-2 - 87]
    assert ids(page, "tr[aria-current]") == [neighbour]
    press(page, Keys.ESCAPE)
    assert not texts(page, "tr[aria-current], #map .chosen") and page.get_log("browser") == []


@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_direct_intervals_of_counts_are_the_exact_ones(family):
    areas = grid(3, 3).assign(events=[0, 1, 2, 3, 5, 8, 13, 19, 20], people=20)
    size = {"exposure" if family == "poisson" else "trials": "people"}
    fit = quiet_fit("events ~ 1", areas, family=family, model="iid", engine="quadrature", **size)
    low, high = fit._result.design.direct_intervals(0.9)
    counts = areas["events"].to_numpy()
    law = (lambda x: stats.poisson(20 * x)) if family == "poisson" else lambda x: stats.binom(20, x)
    assert law(low).sf(counts - 1)[1:] == pytest.approx(0.05) and low[0] == 0
    assert law(high).cdf(counts)[:-1] == pytest.approx(0.05)
    assert family == "poisson" or high[-1] == 1


def test_a_menu_turns_the_periods_and_keeps_the_search(browser, tmp_path):
    fit = panel_fit(grid(3, 3), panel(grid(3, 3), [2010, 2011, 2012]), model="iid", forecast=1)
    page, own = shown(browser, fit, tmp_path), fit.estimates.query("id == '005'")["mean"].tolist()
    page.find_element(By.ID, "find").send_keys("005", Keys.ENTER)
    assert "V, 2012" in texts(page, "#card")[0]
    drawn = page.execute_script("return Chart.getChart('series').data.datasets[1].data")
    assert [point["y"] for point in drawn] == pytest.approx(own, rel=1e-4)
    page.find_element(By.ID, "period").send_keys(Keys.HOME)
    assert texts(page, "#card .estimate") == [rounded(own[0])] and ids_listed(page) == ["005"]
    reliable = (fit.estimates.query("year == 2010")["reliability"] == "reliable").sum()
    assert f"({reliable} of the areas, 2010)" in texts(page, "#reliability")[0]

    page.find_element(By.ID, "period").send_keys(Keys.END)
    assert "forecast, not data" in texts(page, "#card")[0] and "forecast" in texts(page, "#keys")[0]
    assert not page.find_element(By.ID, "scatter").is_displayed()
    page.get("about:blank")
    page.back()
    page.execute_async_script("setTimeout(arguments[0], 50)")
    year = page.find_element(By.ID, "period").get_attribute("value")
    assert f"V, {year}." in texts(page, "#caption")[0] and page.get_log("browser") == []


PLACES = [
    "St. Louis city",
    "Saint Louis County",
    "Doña Ana County",
    "Loving County",
    "O'Brien County",
]
PLACES += ["Loving County", "DeKalb County", "Texas County", "Lovington"]


@pytest.fixture(scope="module")
def rare():
    ids = ["29510", "27137", "35013", "48301", "19141", "40001", "13089", "40139", "35025"]
    areas = grid(3, 3).drop(columns="id").assign(GEOID=ids, name=PLACES, people=400_000)
    areas["deaths"] = [90, 30, 41, "Suppressed", 38, 44, None, 12, 40]
    options = {"family": "poisson", "exposure": "people", "suppressed": "0-9", "model": "iid"}
    areas.loc[6, "people"] = np.nan
    return quiet_fit("deaths ~ 1", areas, engine="quadrature", label="deaths from X", **options)


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("Loving, Texas", ["48301"]),
        ("loving tx", ["48301"]),
        ("St Louis", ["29510", "27137"]),
        ("dona ana", ["35013"]),
        ("obrien", ["19141"]),
        ("de kalb", ["13089"]),
    ],
)
def test_a_place_is_found_however_it_is_spelt(browser, rare, tmp_path, typed, found):
    (page := shown(browser, rare, tmp_path)).find_element(By.ID, "find").send_keys(typed)
    assert ids_listed(page) == found and len(texts(page, "#suggestions button")) == len(found)


def test_on_a_phone_a_row_tells_its_rate_how_sure_it_is_and_whether_it_is_high(
    browser, rare, tmp_path
):
    page, area = on_phone(shown(browser, rare, tmp_path)), rare.estimates.iloc[0]
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert texts(page, "h1") == ["Deaths from X, in 9 areas"]
    (warning,) = texts(page, "#warnings li")
    assert "suppressed" in warning and "no data" in warning
    row = page.find_element(By.CSS_SELECTOR, "#areas tbody tr")
    page.execute_script("arguments[0].scrollIntoView()", row)
    before = row.rect
    row.click()
    assert row.rect == before and is_in_view(page, "#card .estimate")
    assert is_in_view(page, "#areas tbody td:nth-child(2)") and is_in_view(page, "#card strong")
    rate, lower, upper = map(rounded, area[["rate", "rate_lower", "rate_upper"]])
    card = page.find_element(By.ID, "card").text
    assert f"St. Louis city, Missouri\nDeaths from X\n{rate} per 100,000\n" in card
    assert (
        f"Likely from {lower} to {upper} per 100,000" in card
        and "Clearly higher than the av" in card
    )
    assert texts(page, "#areas .mark") == ["suppressed", "no data"]


def test_the_first_choice_moves_nothing(page):
    before = page.find_element(By.ID, "areas").rect
    page.find_elements(By.CSS_SELECTOR, "#areas tbody tr")[3].click()
    assert page.find_element(By.ID, "areas").rect == before and is_in_view(page, "#card h3")


def test_on_paper_every_area_has_every_column(browser, tmp_path):
    areas = grid(8, 5).assign(name=[f"A rather long name for place {x}" for x in range(40, 0, -1)])
    page = shown(
        browser, quiet_fit("y ~ x", areas, se="se", model="iid", engine="quadrature"), tmp_path
    )
    page.set_window_size(720, 1000)
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    page.execute_script("dispatchEvent(new Event('beforeprint'))")
    assert ids_listed(page) == areas["id"].tolist()[::-1]
    last = page.find_element(By.CSS_SELECTOR, "#areas th:last-child")
    assert last.text == "Own data" and last.rect["x"] + last.rect["width"] <= 720
    assert last.find_element(By.TAG_NAME, "button").value_of_css_property("display") == "contents"
    assert page.find_element(By.CSS_SELECTOR, "canvas#bar").is_displayed()


def test_a_menu_turns_the_responses(browser, tmp_path):
    options = {"family": ["gaussian", "poisson"], "se": "se", "exposure": "people", "model": "iid"}
    fit = quiet_fit(
        ["y ~ 1", "events ~ 1"], grid(3, 3), engine="quadrature", per=[None, 1000], **options
    )
    (page := shown(browser, fit, tmp_path)).find_element(By.ID, "view").send_keys(Keys.END)
    point_at(page, 0, 0).click().perform()
    assert texts(page, "#card .estimate") == [f"{rounded(fit.estimates['rate'][9])} per 1,000"]
    assert len(texts(page, "#finding p")) == 2 and page.get_log("browser") == []


def test_names_never_become_markup(page):
    assert page.title == "Y, in 9 areas" and "Where <i>x</i> is 1" in texts(page, "#slopes")[0]
    assert not page.find_elements(By.CSS_SELECTOR, "b, i, img[src='x']")
    assert "beta[<i>x</i>]" in page.find_element(By.ID, "parameters").text
