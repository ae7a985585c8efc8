import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy import ndimage

import dlnr
from dlnr.diagnostics.questions.question import Chart
from dlnr.plotting.outlines import outline_axes
from dlnr.plotting.png import as_png
from dlnr.plotting.ribbons import _Ribbon
from dlnr.report.output.document import Drawing


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].astype(float)


def chart(scale, top=3.0):
    ax = Figure((4.6, 3), 100).add_axes((0.2, 0.17, 0.75, 0.8))
    ax.plot([0.3, 7], [-top / 3, top])
    ax.set(xscale=scale, xlabel="distance (µm)", ylabel="two\nlines")
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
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


def test_the_png_has_the_pixels_that_matplotlib_saves():
    figure, theirs = chart("log").figure, io.BytesIO()
    figure.savefig(theirs, format="png")
    files = as_png(figure), theirs.getvalue()
    assert np.array_equal(*(imread(io.BytesIO(file)) for file in files))


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_chart_in_outlines_has_its_band_and_dots_where_axes_put_them(scale):
    x, y = np.array([0.5, 1, 4, 9]), np.array([2, -1, np.nan, 0.4])
    band = np.array([x, -0.5 / x, 0 * x, 1 / x])
    subject = Chart(x, y, x < 2, band, ("a", "b"), ("µm", None), "", scale)
    margins = {"left": 0.2, "right": 0.97, "bottom": 0.17, "top": 0.97}
    drawing = Drawing(subject, (4.6, 3), margins=margins)
    theirs, ours = (pixels(draw(Figure())) for draw in (drawing.on, drawing.in_outlines))
    inside = np.s_[:245, 96:]
    assert (np.abs(theirs - ours)[inside].max(axis=2) > 30).mean() < 0.01
    centres = []
    for one in theirs, ours:
        labels, count = ndimage.label(np.ptp(one, axis=2) > 90)  # Only the dots have a hue.
        centres.append(np.array(ndimage.center_of_mass(labels > 0, labels, range(1, count + 1))))
    assert centres[1].shape == (3, 2)
    assert centres[0] == pytest.approx(centres[1], abs=1)
    below = [(one[254:268].min(axis=(0, 2)) < 128) for one in (theirs, ours)]  # The ticks' texts.
    assert ndimage.distance_transform_edt(~below[0])[below[1]].max() < 4
