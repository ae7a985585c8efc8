import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import ndimage

import dlnr
from dlnr.plotting.outlines import outline_axes
from dlnr.plotting.ribbons import _Ribbon


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].astype(float)


def chart(scale, top=3.0):
    ax = Figure((4.6, 3), 100).add_axes((0.2, 0.17, 0.75, 0.8))
    ax.plot([0.3, 7], [-top / 3, top])
    ax.set(xscale=scale, xlabel="distance (µm)", ylabel="two\nlines")
    ax.minorticks_off()
    return ax


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_outlined_axes_have_their_ink_where_matplotlibs_have(scale):
    usual, outlined = chart(scale), chart(scale)
    outline_axes(outlined)
    theirs, ours = (pixels(ax.figure).min(axis=2) < 128 for ax in (usual, outlined))
    for one, other in (theirs, ours), (ours, theirs):
        assert ndimage.distance_transform_edt(~one)[other].max() < 8


def test_a_common_factor_of_the_ticks_is_not_lost():
    plain, small = chart("linear"), chart("linear", 3e-9)
    outline_axes(plain)
    outline_axes(small)
    n_plain, n_small = (len(ax.figure.artists[0].get_path()) for ax in (plain, small))
    assert n_small > n_plain


def test_a_ribbon_looks_as_its_lines_do_one_by_one(dendrite, monkeypatch):
    ax = dlnr.plot(dlnr.density(dendrite, 5) - 0.2, Figure().add_subplot(), style="ribbon")
    merged = pixels(ax.figure)
    monkeypatch.setattr(_Ribbon, "draw", LineCollection.draw)
    differ = np.abs(merged - pixels(ax.figure)).max(axis=2) > 80
    assert differ.sum() < 0.01 * (merged.min(axis=2) < 200).sum()
