import handmade
import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.data.coding import coded, whole_codes
from bayes_mfgp.diagnostics import jumps
from bayes_mfgp.diagnostics.figures import prediction, structure
from bayes_mfgp.diagnostics.jump_wording import describe
from bayes_mfgp.diagnostics.points import varying_inputs
from bayes_mfgp.model.structure import Break
from bayes_mfgp.posterior.posterior import Posterior

METALS = ["tin", "lead", "zinc", "iron"]


def with_a_front(other):
    """The front is tilted by `other`, the values of the second input, but mostly parts the metals."""
    levels = [({"metal": np.resize(METALS, n), "b": np.resize(other, n)}, np.arange(n) % 4) for n in (20, 7)]
    posterior = handmade.made_up(mf.DeepMFGP(), coded(mf.Dataset(levels)), (Break("front", 0),))
    posterior.sites["front_weights_0"][...] = 0
    posterior.sites["front_weights_0"][..., 1] = 30
    return posterior


@pytest.mark.parametrize("other", [[1.0], [0.0, 0.3, 1.0], ["hot", "cold", "wet"]])
def test_a_jump_between_labels_is_worded_and_drawn_with_labels(other, monkeypatch):
    posterior, scaled = with_a_front(other), Posterior._scaled

    def only_whole_codes(self, x):
        assert np.array_equal(x, whole_codes(self.data, x))
        return scaled(self, x)

    monkeypatch.setattr(Posterior, "_scaled", only_whole_codes)
    (jump,) = jumps.find_jumps(posterior)
    assert "between metal = zinc or iron and its other labels" in describe(posterior, jump)
    columns = varying_inputs(posterior.data)
    for plot in (structure.jump_plot(posterior, jump), prediction.prediction_plot(posterior, columns)):
        assert [tick.get_text() for tick in plot.figure.axes[0].get_xticklabels()] == METALS


def test_the_values_that_fill_a_missing_input_are_not_drawn(labelled_fit):
    figure = prediction.data_plot(posterior_of(labelled_fit), [0, 1, 2]).figure
    assert [sum(len(line.get_xdata()) for line in axes.lines) for axes in figure.axes] == [45, 45, 15]
