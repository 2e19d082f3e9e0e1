import base64
import os
import re
import shutil
from dataclasses import replace
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import handmade
import matplotlib
import pytest
from playwright.sync_api import sync_playwright

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.diagnostics import overview
from bayes_mfgp.diagnostics.report import render, write_page, write_report
from bayes_mfgp.diagnostics.summary import summary_html, summary_text

INPUTS, OUTPUT, LEVELS = ["<script>alert(1)</script>", r"a$\frac$ T/K"], "Δp (µm) 压力 $b$", ["=1+1", '"><b>mean']


@pytest.fixture(scope="module")
def oddly_named(smooth_nuts):
    levels = [level[:2] for level in smooth_nuts.data.levels]
    return replace(posterior_of(smooth_nuts), data=mf.Dataset(levels, inputs=INPUTS, output=OUTPUT, level_names=LEVELS))


@pytest.fixture(scope="module")
def reports(tmp_path_factory, oddly_named, jump_map):
    folder = tmp_path_factory.mktemp("reports")
    return {"nuts": write_report(oddly_named, folder / "nuts.html"), "map": jump_map.report(folder / "map.html")}


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (program := next(found, None)) is None:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("There is no Chromium on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def labels_by_figure(page):
    images = [base64.b64decode(image) for image in re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)]
    return [{text.text for text in ElementTree.fromstring(image).findall(".//{*}text")} for image in images]


@pytest.mark.parametrize(("method", "figures"), [("nuts", 8), ("map", 6)])
def test_it_opens_cleanly_on_a_phone(browser, reports, method, figures):
    page, address = browser.new_page(viewport={"width": 360, "height": 740}), Path(reports[method]).as_uri()
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")

    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not errors
    assert page.locator("script").count() == 0
    assert page.locator("main > :first-child").get_attribute("id") == "verdict"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    drawn = page.locator("figure").evaluate_all(
        """figures => figures.map(figure => {
            const image = figure.querySelector('img'), pen = new OffscreenCanvas(300, 200).getContext('2d');
            pen.drawImage(image, 0, 0, 300, 200);
            const inked = pen.getImageData(0, 0, 300, 200).data.filter(value => value > 0 && value < 240).length;
            return [inked, image.alt, figure.querySelector('figcaption').textContent];
        })"""
    )
    assert len(drawn) == figures
    for inked, alt, caption in drawn:
        assert inked > 500 and len(alt) > 20 and len(caption) > 20
    if method == "nuts":
        assert page.locator("h1").text_content() == f"Surrogate of {OUTPUT} from {INPUTS[0]} and {INPUTS[1]}"


def test_the_first_screen_has_all_that_the_fit_decided(browser, reports):
    page = browser.new_page(viewport={"width": 1280, "height": 600})
    page.goto(Path(reports["map"]).as_uri())
    box = page.locator(".overview").bounding_box()
    cells = dict(zip(page.locator("dt").all_inner_texts(), page.locator("dd").all_inner_texts(), strict=True))
    assert box["y"] + box["height"] < 600
    assert (cells["Scales"], cells["Set aside"], cells["Trust"][:9]) == ("all linear", "none", "unchecked")
    assert re.fullmatch(r"a jump of \+\S+ near x = 0\.\d+", cells["Jumps"])
    assert re.match(r"low: (about )?\d+%", cells["Cheap levels explain"])


def test_the_overview_names_scales_rows_set_aside_and_each_source():
    posterior = handmade.case("messy")
    suspects = mf.Suspect(0, 4, ""), mf.Suspect(0, 19, ""), mf.Suspect(2, 3, "")
    assert overview.scales(posterior.data, ("log", "linear"), (0, 1)) == "log for x1; logit (0 to 1) for y"
    assert (
        overview.set_aside(posterior.data, mf.Diagnosis((), suspects)) == "2 odd runs of level 0; 1 odd run of level 2"
    )
    assert overview.sources(posterior.data, ["half", "little"]) == "level 0: half; level 1: little"


def test_a_name_that_promises_another_format_draws_a_warning(tmp_path):
    with pytest.warns(mf.DataWarning, match=r"report\.pdf is written as HTML"):
        assert write_page(lambda: "<p>", tmp_path / "report.pdf").read_text() == "<p>"


def test_column_names_stay_text_in_the_page_and_its_plots(reports):
    page = reports["nuts"].read_text(encoding="utf-8")
    assert "<script" not in page and "<b>mean" not in page
    data, prediction, _, _, _, sobol, _, _ = labels_by_figure(page)
    assert {*INPUTS, OUTPUT, "level 0 (=1+1)", 'level 1 ("><b>mean)'} <= data
    assert {*INPUTS, f"Predicted {OUTPUT}"} <= prediction
    assert set(INPUTS) <= sobol


def test_each_method_gets_its_own_sections(reports):
    nuts, by_map = (reports[method].read_text(encoding="utf-8") for method in ("nuts", "map"))
    assert all(words in nuts for words in ("R-hat", "rank plots", "Energy plot", "Sobol"))
    assert "This is a MAP fit" not in nuts
    assert all(words in by_map for words in ("bands are too narrow", "--method nuts", "y jumps by about"))
    assert "Sobol" not in by_map


def test_the_callers_matplotlib_settings_neither_leak_in_nor_change(reports, jump_map):
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        before = matplotlib.rcParams.copy()
        assert render(posterior_of(jump_map)) == reports["map"].read_text(encoding="utf-8")
        assert dict.__eq__(matplotlib.rcParams, before)


def test_one_level_with_learned_features_in_three_inputs(smooth_data, brief_annealing):
    low = smooth_data.levels[0]
    fit = mf.DeepMFGP.paper().fit_map(mf.Dataset([([[a, b, (7 * a) % 1] for a, b in low.x], low.y)]))
    page = render(posterior_of(fit))
    assert "Slices of the predicted y along x1, x2 and x3" in page and "How the levels relate" not in page
    assert any({"feature 1", "feature 2", "x3"} <= labels for labels in labels_by_figure(page))


def test_a_path_that_cannot_be_written_is_refused(jump_map, tmp_path):
    with pytest.raises(mf.InputError, match="no folder"):
        jump_map.report(tmp_path / "missing" / "report.html")


def test_the_summaries_give_rho_and_keep_names_as_text(oddly_named):
    text, html = summary_text(oddly_named), summary_html(oddly_named)
    top_row = text.splitlines()[4].split()
    assert top_row[2] == "12" and float(top_row[3]) == pytest.approx(2, abs=0.15)
    assert INPUTS[0] in text and escape(INPUTS[0]) in html and "<script" not in html
