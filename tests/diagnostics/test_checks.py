import json
import re
from dataclasses import replace

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.diagnostics.checks import diagnose
from bayes_mfgp.diagnostics.cross_validation import validation_findings
from bayes_mfgp.diagnostics.jump_wording import describe
from bayes_mfgp.diagnostics.jumps import find_jumps
from bayes_mfgp.diagnostics.report import render
from bayes_mfgp.diagnostics.wording import located
from bayes_mfgp.posterior.validation import Validation


def by_topic(findings):
    return {finding.topic: finding for finding in findings}


def findings_for(rows, misses, error=0.0, groups=None):
    observed = np.linspace(0, 1, rows)
    validation = Validation(observed, observed + error, np.arange(rows) >= misses, groups or rows, bool(groups))
    return validation_findings(validation, "nuts")


def test_a_sound_nuts_fit_passes_and_says_what_was_judged(smooth_nuts):
    diagnosis = smooth_nuts.diagnose()
    found = by_topic(diagnosis.findings)
    assert diagnosis.ok and diagnosis.verdict == "This fit passed every check."
    assert (diagnosis.trust, diagnosis.suspects) == ("checked", ())
    assert "rho, the noise and the predictions" in found["rhat"].message
    assert "helps" in found["levels"].message
    assert "jump" not in found


def test_map_warns_of_narrow_bands_without_failing(smooth_map):
    diagnosis = smooth_map.diagnose()
    first = diagnosis.findings[0]
    assert (diagnosis.ok, diagnosis.trust, first.severity) == (True, "unchecked", "warning")
    assert "too narrow" in first.message and "NUTS" in first.advice
    assert str(diagnosis).startswith("Use this fit with care")


def test_the_diagnosis_is_plain_json(smooth_nuts):
    diagnosis = smooth_nuts.diagnose()
    loaded = json.loads(json.dumps(diagnosis.to_dict(), allow_nan=False))
    assert loaded["ok"] is True
    assert [finding["message"] for finding in loaded["findings"]] == [f.message for f in diagnosis.findings]


@pytest.mark.parametrize(
    ("effort", "topic", "advice"),
    [({"warmup": 10, "draws": 20}, "ess", "longer"), ({"chains": 1}, "chains", "chains=4")],
)
def test_too_little_sampling_fails_and_says_what_to_do(smooth_data, effort, topic, advice):
    diagnosis = mf.DeepMFGP().fit_nuts(smooth_data, **effort).diagnose()
    finding = by_topic(diagnosis.findings)[topic]
    assert (diagnosis.ok, diagnosis.trust) == (False, "failed")
    assert finding.severity == "problem" and advice in finding.advice


def test_a_sampler_that_never_moved_fails_and_still_gets_a_report(smooth_nuts):
    def frozen(arrays):
        return {name: np.broadcast_to(values[:1, :1], values[:2, :30].shape) for name, values in arrays.items()}

    posterior = posterior_of(smooth_nuts)
    stuck = replace(posterior, sites=frozen(posterior.sites), stats=frozen(posterior.stats))
    assert not diagnose(stuck).ok
    assert "Chains 0 and 1 never moved" in render(stuck)


@pytest.mark.parametrize(
    ("rows", "misses", "severity"),
    [
        (5, 1, "ok"),
        (10, 2, "ok"),
        (10, 3, "warning"),
        (10, 4, "problem"),
        (200, 15, "ok"),
        (200, 22, "problem"),
        (200, 0, "ok"),
    ],
)
def test_coverage_fails_only_when_chance_cannot_explain_it(rows, misses, severity):
    finding = by_topic(findings_for(rows, misses))["coverage"]
    assert finding.severity == severity
    assert f"{rows - misses} of the {rows}" in finding.message


def test_misses_within_a_sweep_count_as_one_check():
    assert by_topic(findings_for(32, 8))["coverage"].severity == "problem"
    assert by_topic(findings_for(32, 8, groups=4))["coverage"].severity == "warning"


def test_five_dear_rows_leave_a_healthy_fit_unchecked(jump_nuts):
    diagnosis = jump_nuts.diagnose()
    assert (diagnosis.ok, diagnosis.trust) == (True, "unchecked")
    assert "cannot show whether its bands hold" in diagnosis.verdict


@pytest.mark.parametrize(("error", "severity"), [(0.1, "ok"), (0.5, "warning"), (np.nan, "problem")])
def test_predictions_must_beat_the_average(error, severity):
    assert findings_for(20, 0, error)[-1].severity == severity


@pytest.mark.parametrize("rows", [1, 2])
def test_a_thin_top_level_is_said_to_be_unchecked(smooth_data, rows):
    low, high = smooth_data.levels
    fit = mf.DeepMFGP().fit_map(mf.Dataset([low[:2], (high.x[:rows], high.y[:rows])]))
    found, loo = by_topic(fit.diagnose().findings), fit.loo()
    assert "too thin to check" in found["thin"].message and "coverage" not in found
    assert "too few distinct values to tell" in found["levels"].message
    assert np.isfinite(loo.elpd) and (loo.lower < loo.upper).all()


@pytest.mark.parametrize("method", ["fit_map", "fit_nuts"])
def test_an_unrelated_cheap_level_is_said_not_to_help(smooth_data, method):
    low, high = smooth_data.levels
    unrelated = np.sin(7 * low.x[:, 0]) * np.cos(5 * low.x[:, 1]) + 0.02 * np.random.default_rng(0).standard_normal(30)
    fit = getattr(mf.DeepMFGP(), method)(mf.Dataset([(low.x, unrelated), high[:2]]))
    finding = by_topic(fit.diagnose().findings)["levels"]
    assert finding.severity == "warning" and "Level 0 does not help" in finding.message
    assert method == "fit_nuts" or "Level 0 does not help" in render(posterior_of(fit))


def test_a_cheap_level_that_stops_short_is_given_as_the_likely_cause(smooth_data):
    low, high = smooth_data.levels
    unrelated = np.sin(7 * low.x[:, 0]) * np.cos(5 * low.x[:, 1])
    fit = mf.DeepMFGP().fit_map(mf.Dataset([(low.x * [1, 0.4], unrelated), high[:2]]))
    beyond = (high.x[:, 1] > 0.4 * low.x[:, 1].max() + 0.05).sum()
    assert (
        f"{beyond} of the {len(high.y)} more expensive rows lie beyond"
        in by_topic(fit.diagnose().findings)["levels"].message
    )


def test_the_fits_and_the_datas_notes_are_passed_on(smooth_data):
    low, high = smooth_data.levels
    flat = mf.Dataset([(level.x * [1, 0], level.y) for level in (low, high)])
    posterior = replace(posterior_of(mf.DeepMFGP().fit_map(flat)), notes=("It ran twice.",))
    found = by_topic(diagnose(posterior).findings)
    assert found["fit"].message == "It ran twice."
    assert "'x2' is 0 in every row" in found["data"].message
    assert "Curve of the predicted y against x1" in render(posterior)


def test_held_parameters_are_named(smooth_map):
    message = by_topic(diagnose(replace(posterior_of(smooth_map), held=(0,))).findings)["held"].message
    assert "kernel parameters and noise of level 0" in message


def test_the_forrester_jump_is_placed_and_sized(jump_map, jump_nuts):
    """The dear level steps by 2 × 3 + 4 at x = 0.5."""
    # Over seeds, NUTS gives sizes from 9.7 to 10, with a long tail below. The cheap level's step alone would give 6.
    for fit, margin in ((jump_map, 0.5), (jump_nuts, 1.5)):
        (jump,) = find_jumps(posterior_of(fit))
        assert jump.points[0, 0] == pytest.approx(0.5, abs=0.02)
        assert jump.sizes[0] == pytest.approx(10, abs=margin)
        assert "y jumps by about +" in by_topic(fit.diagnose().findings)["jump"].message
    assert jump.interval[0] < 0.5 < jump.interval[1]


def test_a_falling_jump_in_other_units_is_given_in_those_units(jump_case):
    levels = [(1e9 + 100 * level.x, -1000 * level.y) for level in jump_case.data.levels]
    posterior = posterior_of(mf.DeepMFGP().fit_map(mf.Dataset(levels, inputs=["t"], output="p")))
    (jump,) = find_jumps(posterior)
    assert jump.sizes[0] == pytest.approx(-10_000, rel=0.05)
    assert float(describe(posterior, jump).split("t = ")[1].split(". ")[0]) == pytest.approx(1e9 + 50, abs=2)


def test_a_slanted_front_is_traced():
    rng = np.random.default_rng(0)

    def level(n, rho):
        x = rng.random((n, 2))
        return x, rho * (np.sin(3 * x[:, 0]) + 2 * (x[:, 1] > 0.2 + 0.6 * x[:, 0])) + 0.01 * rng.standard_normal(n)

    posterior = posterior_of(mf.DeepMFGP().fit_map(mf.Dataset([level(90, 1), level(12, 1.5)])))
    (jump,) = find_jumps(posterior)
    np.testing.assert_allclose(jump.points[:, 1], 0.2 + 0.6 * jump.points[:, 0], atol=0.07)
    np.testing.assert_allclose(np.abs(jump.sizes), 3, rtol=0.05)
    assert jump.columns == [1, 0] and jump.kind == "jump"
    assert "where blue meets red" in render(posterior)
    finding = by_topic(diagnose(posterior).findings)["jump"]
    ends = np.array(re.findall(r"\(x1 = ([\d.]+), x2 = ([\d.]+)\)", finding.message), float)
    assert "nearly straight" in finding.message and "picture" in finding.advice and np.ptp(ends[:, 0]) > 0.5
    np.testing.assert_allclose(ends[:, 1], 0.2 + 0.6 * ends[:, 0], atol=0.08)
    angles = np.linspace(0, np.pi, 9)
    arch = jump._replace(points=np.c_[0.5 + 0.4 * np.cos(angles), 0.2 + 0.4 * np.sin(angles)])
    assert "curved front through (x1 = 0.10, x2 = 0.20), (x1 = 0.50, x2 = 0.60) and" in describe(posterior, arch)


def test_a_steep_but_continuous_change_is_placed_and_sized(jump_case):
    levels = [
        (level.x, rho * (np.tanh((level.x[:, 0] - 0.5) / 0.02) + 0.3 * np.sin(3 * level.x[:, 0])))
        for level, rho in zip(jump_case.data.levels, (1, -2), strict=True)
    ]
    posterior = posterior_of(mf.DeepMFGP().fit_map(mf.Dataset(levels)))
    (gate,) = find_jumps(posterior)
    assert gate.kind == "gate" and "steep but continuous" in describe(posterior, gate)
    assert gate.interval == pytest.approx(0.5 + 0.02 * np.arctanh([-0.95, 0.95]), abs=0.01)
    assert gate.sizes[0] == pytest.approx(-4 * 0.95, rel=0.05)


@pytest.mark.parametrize(("value", "span", "text"), [(0.49931, 1, "0.4993"), (1e9 + 49.93, 100, "1000000049.9")])
def test_places_keep_the_digits_that_matter(value, span, text):
    assert located(value, span) == text
