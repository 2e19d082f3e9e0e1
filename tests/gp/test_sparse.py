from dataclasses import replace

import handmade
import numpy as np
import pytest
from naive import Naive, mixture, moments, values_of
from scipy.stats import multivariate_normal

import bayes_mfgp as mf
from bayes_mfgp.data.scaling import row_order
from bayes_mfgp.gp.sparse import CHUNK


def with_inducing(posterior, *inducing):
    structure = posterior.structure
    for level, rows in enumerate(inducing):
        structure = structure.with_level(level, inducing=rows)
    return replace(posterior, structure=structure)


@pytest.mark.parametrize("name", ["one sparse level", "default", "messy"])
def test_with_every_row_as_an_inducing_point_it_is_exact(name):
    exact = handmade.made_up(mf.DeepMFGP()) if name == "one sparse level" else handmade.case(name)
    exact = handmade.one_draw(exact)
    sparse = with_inducing(exact, *(np.flatnonzero(level.kept) for level in exact.structure.levels[:-1]))
    terms = handmade.compiled_terms(*handmade.arguments(sparse), values_of(sparse))
    assert sum(map(float, terms.values())) == pytest.approx(Naive(exact, values_of(exact)).log_likelihood(), rel=1e-6)
    x = handmade.points(np.random.default_rng(0).random((6, 2)))
    for level in range(len(exact.data.levels)):
        np.testing.assert_allclose(sparse.mixture(x, level).moments(), moments(*mixture(exact, x, level)), rtol=1e-5)


def test_with_fewer_it_is_titsias_lower_bound_over_several_chunks():
    exact, inducing = handmade.made_up(mf.DeepMFGP.ar1(), handmade.dataset((CHUNK + 9, 7))), np.arange(5, CHUNK, 50)
    found = float(handmade.compiled_terms(*handmade.arguments(with_inducing(exact, inducing)), values_of(exact))["y_0"])
    naive = Naive(exact, values_of(exact))
    cheap, chosen = naive.rows.level == 0, row_order(exact.data, 0)[inducing]
    full, y, noise = naive.prior(*[naive.rows.take(cheap)] * 2), naive.y[cheap], naive.noise[cheap]
    anchors = full[np.ix_(chosen, chosen)] * (1 + 1e-11 * np.eye(len(chosen)))  # with their jitter
    explained = full[:, chosen] @ np.linalg.solve(anchors, full[chosen])
    bound = multivariate_normal(cov=explained + np.diag(noise)).logpdf(y) - np.trace(full - explained) / noise[0] / 2
    assert found == pytest.approx(bound, rel=1e-6)
    assert found < multivariate_normal(cov=full + np.diag(noise)).logpdf(y)
