import pytest

import bayes_mfgp as mf
from bayes_mfgp.inference.attempts import plan_attempts
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.specification import LevelSpecification, Specification
from bayes_mfgp.model.structure import Break

USUAL = NutsSettings(4, 160, 250)


def plan(sizes, settings=USUAL, features=None, breaks=(), tied=False):
    levels = tuple(LevelSpecification(level, tied=tied and level > 0) for level in range(len(sizes)))
    return plan_attempts(Specification(features, "blend", "linear", breaks, levels), sizes, settings)


def test_the_plan_reads_as_a_list_of_runs():
    assert list(map(str, plan((100, 12)))) == [
        "cheap levels pooled, aim at 90% acceptance",
        "cheap levels pooled, aim at 95% acceptance, keep 1 transition in 3",
        "cheap levels pooled, aim at 97% acceptance, keep 1 transition in 12",
    ]


@pytest.mark.parametrize(
    ("sizes", "options", "cheap_levels"),
    [
        ((30, 5), {}, ["joint"] * 3),
        ((50, 5), {}, ["pooled"] * 3),
        ((80, 40, 20), {"tied": True}, ["joint"] * 3),
        ((80, 40, 20), {}, ["pooled"] * 3),
        ((300, 200, 5), {}, ["held"] * 3),
        ((30, 5), {"breaks": (Break("gate", 0),)}, ["joint"] * 3),
        ((30, 15), {"breaks": (Break("gate", 1),)}, ["joint"] * 3),
        ((100, 15), {"breaks": (Break("gate", 0),)}, ["pooled"] * 3),
        ((200, 15), {"breaks": (Break("gate", 0),)}, ["held"] * 3),
        ((100, 5), {"features": mf.Network()}, ["tempered"] * 3),
        ((50, 5), {"features": mf.Network()}, ["tempered"] * 4),
        ((300, 5), {"features": mf.Network()}, ["tempered"]),
        ((500, 5), {"features": mf.Network()}, ["held"] * 3),
        ((30, 5), {"settings": USUAL._replace(chains=1)}, ["joint"]),
        ((100, 5), {"settings": USUAL._replace(draws=20)}, ["pooled"]),
    ],
)
def test_what_each_run_does_with_the_cheap_levels(sizes, options, cheap_levels):
    attempts = plan(sizes, **options)
    assert [attempt.cheap_levels for attempt in attempts] == cheap_levels
    assert {attempt.settings[:3] for attempt in attempts} == {options.get("settings", USUAL)[:3]}
