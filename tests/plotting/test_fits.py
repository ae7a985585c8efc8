import numpy as np
import pytest
from matplotlib.figure import Figure

import dlnr


def test_a_cox_fit_is_drawn_as_its_posterior_within_its_band(dendrite):
    fit = dlnr.fit(dlnr.Cox(), dendrite)
    ax = dlnr.plot(fit, Figure().add_subplot())
    upper, mean, lower = (np.array(lines.get_linewidths()) for lines in ax.collections[-3:])
    assert ((lower < mean) & (mean < upper)).all()
    keys = dict(zip(ax.get_legend().texts, ax.get_legend().legend_handles, strict=True))
    text, handle = next(iter(keys.items()))
    rates = mean * float(text.get_text()) / handle.get_linewidth()
    assert rates.mean() == pytest.approx(566 / 1933.653, rel=0.05)


@pytest.mark.parametrize("model", [dlnr.Cox(1, 0.5, 0.2), dlnr.Refractory(dlnr.Poisson(1), 1, 0.3)])
def test_the_new_models_are_drawn_under_their_names(model):
    assert dlnr.plot(model, Figure().add_subplot()).get_title() in (
        "Cox, simulated",
        "Refractory Poisson, simulated",
    )


def test_a_residual_test_shows_its_short_range_beside_the_callers_axes(hawkes):
    test, ax = dlnr.residual_test(hawkes, nsim=19, kind="erl", n_jobs=1), Figure().add_subplot()
    assert dlnr.plot(test, ax) is ax
    reaches = [panel.lines[0].get_xdata()[-1] for panel in ax.figure.axes]
    assert reaches == [test.r[-1], 3]
