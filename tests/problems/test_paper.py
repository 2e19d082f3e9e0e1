import numpy as np
import pytest

from bayes_mfgp.problems.paper import forrester_jump, prior_sample, step


@pytest.mark.parametrize(
    ("problem", "sizes", "noise"), [(step, (45, 5), 0.01), (forrester_jump, (50, 5), 0), (prior_sample, (50, 15), 0)]
)
def test_the_rows_come_from_the_true_functions(problem, sizes, noise):
    experiment = problem(np.random.default_rng(0))
    (x_low, y_low, _), (x_high, y_high, _) = experiment.data.levels
    residuals = np.r_[y_low - experiment.low(x_low[:, 0]), y_high - experiment.high(x_high[:, 0])]
    assert experiment.data.sizes == sizes
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(noise, rel=0.3, abs=1e-12)
    assert not set(x_low[:, 0]) & set(x_high[:, 0])


def test_forrester_is_the_textbook_function_plus_a_jump_of_ten():
    x = np.linspace(0, 1, 21)
    textbook = (6 * x - 2) ** 2 * np.sin(12 * x - 4)
    assert forrester_jump(np.random.default_rng(0)).high(x) == pytest.approx(textbook + 10 * (x > 0.5))


def test_prior_samples_have_the_stated_covariance():
    x = np.array([0.3, 0.5, 0.51])
    experiments = [prior_sample(np.random.default_rng(seed)) for seed in range(100)]
    features = experiments[0].true_map(x)
    assert features.tolist() == [[0.3, 0.3], [0.5, 0.5], [0.51, 1.02]]
    kernel = np.exp(-((features[:, None] - features) ** 2).sum(axis=2) / (2 * 0.3**2))
    assert np.corrcoef([experiment.low(x) for experiment in experiments], rowvar=False) == pytest.approx(
        kernel, abs=0.25
    )
