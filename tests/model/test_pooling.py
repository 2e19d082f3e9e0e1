import handmade
import numpy as np
from naive import Naive, at, values_of

from bayes_mfgp.model import pooling
from bayes_mfgp.runtime.precision import in_double


@in_double
def test_the_pooled_belief_has_the_moments_of_the_mixture_over_draws(monkeypatch):
    monkeypatch.setattr(pooling, "POOLED_DRAWS", 4)
    posterior, order = handmade.case("messy"), handmade.case("messy").user_order()
    belief = pooling.level_given_draws(posterior.spec, posterior.scaled, 2, posterior.sites)[1].lower.belief
    factors, means, covariances = np.array([0.7, -1.3]), [], []
    for draw in range(4):
        model = Naive(posterior, values_of(posterior, draw))
        x, sides, _ = model.rows.take(model.rows.level == 2)
        both = at(np.r_[x, x], np.r_[sides, sides], np.repeat([1, 0], 7))
        mean, covariance = model.given(both, model.kept & (model.rows.level < 2))
        combine = np.kron(factors, np.eye(7))
        means.append(combine @ mean)
        covariances.append(combine @ covariance @ combine.T)
    np.testing.assert_allclose((factors @ np.array(belief.means))[order], np.mean(means, axis=0), rtol=1e-7)
    expected = np.mean(covariances, axis=0) + np.cov(means, rowvar=False, bias=True)
    np.testing.assert_allclose(np.asarray(belief.covariance(factors))[np.ix_(order, order)], expected, atol=1e-8)
