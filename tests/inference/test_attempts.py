import pytest

import bayes_mfgp as mf
from bayes_mfgp.inference.attempts import plan_attempts
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import Break

USUAL = NutsSettings(4, 160, 250)


def plan(sizes, settings=USUAL, features=None, breaks=()):
    return plan_attempts(Specification(features, "blend", "linear", breaks, ()), sizes, settings)


def test_the_plan_reads_as_a_list_of_runs():
    assert list(map(str, plan((100, 12)))) == [
        "sample every level, aim at 90% acceptance, give up above 64 steps a draw",
        "hold levels [0], aim at 90% acceptance",
        "hold levels [0], aim at 97% acceptance, keep 1 transition in 6",
        "hold levels [0], aim at 97% acceptance, keep 1 transition in 24",
    ]


@pytest.mark.parametrize(
    ("sizes", "options", "held"),
    [
        ((50, 5), {}, [(), (), ()]),
        ((300, 200, 5), {}, [(0, 1)] * 3),
        ((50, 5), {"breaks": (Break("gate", 0),)}, [(0,)] * 3),
        ((50, 15), {"breaks": (Break("gate", 1),)}, [()] * 3),
        ((100, 5), {"features": mf.Network()}, [(), ()]),
        ((50, 5), {"settings": USUAL._replace(chains=1)}, [()]),
        ((100, 5), {"settings": USUAL._replace(draws=20)}, [(), (0,)]),
    ],
)
def test_what_each_run_holds(sizes, options, held):
    attempts = plan(sizes, **options)
    assert [attempt.held for attempt in attempts] == held
    assert attempts[-1].settings.most_steps == float("inf")
    assert {attempt.settings[:3] for attempt in attempts} == {options.get("settings", USUAL)[:3]}
