"""Covariates from rasters, against plain lookups of coordinates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dlnr
from dlnr.geometry.pattern import Places
from dlnr.r.covariates import as_linfun
from dlnr.r.session import high_level

pytestmark = pytest.mark.filterwarnings("error::dlnr.DlnrWarning")

CELLS = np.random.default_rng(1).random((30, 40))
LEFT, TOP, SIDE = 500_000, 5_503_000, 100
EXTENT = LEFT, LEFT + 4000, TOP - 3000, TOP
CORNERS = np.array([[30, -2950], [1777, -1500], [3990, -40], [900, -333], [3100, -2800]])
ROADS = dlnr.Network(
    CORNERS + np.array([LEFT, TOP]), [[0, 1], [1, 2], [1, 3], [3, 4]], unit="m", crs="EPSG:32633"
)
X = dlnr.simulate(dlnr.Poisson(0.05), ROADS)


def looked_up(places):
    east, north = places.coordinates.T
    return CELLS[((TOP - north) // SIDE).astype(int), ((east - LEFT) // SIDE).astype(int)]


def beside_borders(covariate, network, gap):
    knots = covariate.knots_on(network)
    inside = knots.offset > 0
    offset = np.add.outer(knots.offset[inside], [-gap, gap]).ravel()
    return Places(network, knots.edge[inside].repeat(2), offset)


def write_tiff(path, cells=CELLS, transform=(SIDE, 0, LEFT, 0, -SIDE, TOP), **options):
    rasterio = pytest.importorskip("rasterio")
    bands = cells.reshape(-1, *cells.shape[-2:])
    shape = dict(zip(["count", "height", "width"], bands.shape, strict=True))
    options = {"crs": ROADS.crs, "transform": rasterio.Affine(*transform)} | shape | options
    with rasterio.open(path, "w", dtype=cells.dtype, **options) as file:
        file.write(bands)
    return path


@pytest.mark.parametrize(
    "change",
    [lambda x: x, dlnr.join_edges, lambda x: dlnr.restrict(x, lambda u: u.root_distance > 1234)],
)
def test_the_value_changes_exactly_at_the_borders(change):
    covariate, x = dlnr.raster_covariate(ROADS, CELLS, EXTENT), change(X)
    for places in (x, beside_borders(covariate, x.network, 1e-7)):
        assert_array_equal(covariate(places), looked_up(places))


def test_edges_along_borders_and_through_corners_touch_no_other_cell():
    cells = np.where(np.eye(3), [1.0, 2, 3], np.nan)
    extent = 1e6 + 0.1, 1e6 + 0.4, 0.7, 1.0
    diagonal = dlnr.Network([[extent[0], 1], [extent[1], 0.7]], [[0, 1]])
    ends = dlnr.PointPattern(diagonal, 0, np.array([0, 0.5, 1]) * diagonal.lengths)
    assert dlnr.raster_covariate(diagonal, cells, extent)(ends).tolist() == [1, 2, 3]
    for height, value in (1.0, 1), (0.9, 2), (0.8, 3), (0.7, 3):
        level = dlnr.Network([[extent[0], height], [extent[1], height]], [[0, 1]])
        covariate = dlnr.raster_covariate(level, [[1], [2], [3]], extent)
        assert set(covariate(dlnr.simulate(dlnr.Poisson(500), level))) == {value}


def test_a_fit_and_a_profile_have_the_rates_of_two_zones():
    road = dlnr.Network([[0, 0, 0], [30, 0, 40]], [[0, 1]])
    zone = np.equal(dlnr.raster_covariate(road, [[7, 4, 7]], (0, 30, -1, 1)), 4)
    x = dlnr.PointPattern(road, 0, [3, 12, 18, 22, 27, 31, 45])
    rates = np.array([3 / (100 / 3), 4 / (50 / 3)])
    fit = dlnr.fit(dlnr.Poisson(dlnr.LogLinear({"zone": zone})), x)
    assert_allclose(np.exp(fit.estimates.cumsum()), rates, rtol=1e-6)
    assert_allclose(dlnr.intensity_profile(x, zone, bins=2).values, rates, rtol=1e-9)


def test_it_plots_and_pickles_but_is_not_saved(tmp_path):
    covariate = dlnr.raster_covariate(ROADS, CELLS, EXTENT)
    fit = dlnr.fit(dlnr.Poisson(dlnr.LogLinear(covariate)), X)
    assert dlnr.plot(fit).collections and dlnr.plot(ROADS, color=covariate).collections
    assert_array_equal(pickle.loads(pickle.dumps(covariate))(X), looked_up(X))
    with pytest.raises(dlnr.InputError, match="Cannot save <RasterCovariate"):
        dlnr.save(fit, tmp_path / "fit.dlnr")


def test_places_without_data_are_named_and_can_be_left_out(tmp_path):
    cells = CELLS.copy()
    cells[0, 39] = -9999
    with pytest.warns(dlnr.DlnrWarning, match=r"no data on .* as at \(5039.*1 edge: 1\."):
        covariate = dlnr.raster_covariate(
            ROADS, write_tiff(tmp_path / "a.tif", cells, nodata=-9999)
        )
    model = dlnr.Poisson(dlnr.LogLinear(covariate))
    with pytest.raises(dlnr.InputError, match=r"'a' has no finite value at \(5039.*edge 1"):
        dlnr.fit(model, X)
    assert dlnr.fit(model, dlnr.restrict(X, covariate.has_data)).converged


def test_the_length_beyond_the_raster_has_no_data():
    road = dlnr.Network([[-7, 1], [25, 1]], [[0, 1]], unit="m")
    with pytest.warns(dlnr.DlnrWarning, match="no data on 12 m of the network's 32 m"):
        covariate = dlnr.raster_covariate(road, [[1, 2]], (0, 20, 0, 2))
    assert dlnr.restrict(road, covariate.has_data).total_length == pytest.approx(20)


def test_restricting_to_the_data_leaves_out_even_the_tip_of_a_corner():
    road = dlnr.Network([[0, 1e-5], [2 - 1e-5, 2]], [[0, 1]])
    with pytest.warns(dlnr.DlnrWarning, match="no data on 1.41e-05"):
        covariate = dlnr.raster_covariate(road, [[np.nan, 1], [2, 3]], (0, 2, 0, 2))
    assert dlnr.restrict(road, covariate.has_data).n_edges == 2


@pytest.mark.r
def test_r_gets_the_steps_unblurred():
    covariate = dlnr.raster_covariate(ROADS, CELLS, EXTENT)
    near = beside_borders(covariate, ROADS, 1e-3)
    x = dlnr.r.to_lpp(dlnr.PointPattern(ROADS, near.edge, near.offset))
    assert_allclose(
        high_level().r("function(f, x) f(x)")(as_linfun(covariate, ROADS), x), looked_up(near)
    )


@pytest.mark.parametrize("turn", [0, 2e-4])
def test_a_geotiff_in_degrees_is_followed_exactly(tmp_path, turn):
    rasterio, pyproj = pytest.importorskip("rasterio"), pytest.importorskip("pyproj")
    transform = 0.002, turn, 14.99, turn, -0.0015, 49.681
    path = write_tiff(tmp_path / "a.tif", transform=transform, crs="EPSG:4326")
    covariate = dlnr.raster_covariate(ROADS, path)
    project = pyproj.Transformer.from_crs(ROADS.crs, 4326, always_xy=True).transform
    for places in (X, beside_borders(covariate, ROADS, 1e-5)):
        with rasterio.open(path) as file:
            expected = list(file.sample(zip(*project(*places.coordinates.T), strict=True)))
        assert_array_equal(covariate(places), np.ravel(expected))


def test_only_a_small_part_of_an_enormous_file_is_read(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    size = {"count": 1, "width": 400_000, "height": 400_000, "dtype": "int16", "crs": ROADS.crs}
    storage = {"tiled": True, "blockxsize": 2048, "blockysize": 2048, "sparse_ok": True}
    transform = rasterio.Affine(SIDE, 0, LEFT, 0, -SIDE, TOP)
    with rasterio.open(tmp_path / "a.tif", "w", transform=transform, **size, **storage) as file:
        file.write((100 * CELLS).astype("int16"), 1, window=((0, 30), (0, 40)))
        file.scales, file.offsets = [0.01], [0.005]
    assert_allclose(dlnr.raster_covariate(ROADS, tmp_path / "a.tif")(X), looked_up(X), atol=0.005)


def test_doubtful_files_warn_or_are_refused(tmp_path):
    with pytest.warns(dlnr.DlnrWarning, match="Only the network names its coordinate system"):
        dlnr.raster_covariate(ROADS, write_tiff(path := tmp_path / "a.tif", crs=None))
    with pytest.raises(dlnr.InputError, match="leave out the extent"):
        dlnr.raster_covariate(ROADS, path, EXTENT)
    with pytest.raises(dlnr.InputError, match="outside the raster"):
        dlnr.raster_covariate(ROADS, write_tiff(path, crs="EPSG:32632"))
    with pytest.raises(dlnr.InputError, match="2 bands"):
        dlnr.raster_covariate(ROADS, write_tiff(path, np.array([CELLS, CELLS])))
    path.write_bytes(b"")
    with pytest.raises(dlnr.InputError, match="Cannot read .* as a GeoTIFF"):
        dlnr.raster_covariate(ROADS, path)


@pytest.mark.parametrize(
    ("network", "source", "extent", "message"),
    [
        (ROADS, np.empty((0, 3)), EXTENT, "at least one row"),
        (ROADS, [[1, 2], [3]], EXTENT, "same length"),
        (ROADS, [["forest"]], EXTENT, "array of numbers"),
        (ROADS, CELLS * np.nan, EXTENT, "no data in any cell"),
        (ROADS, CELLS, None, "extent="),
        (ROADS, CELLS, EXTENT[::-1], "left below right"),
        (ROADS, CELLS, (0, 1, 0, 1), "outside the raster"),
        (ROADS, np.broadcast_to(1.0, (10**7, 10**7)), EXTENT, "the limit is"),
        (ROADS, "missing.tif", None, "no file"),
        (ROADS.with_lengths(ROADS.lengths), CELLS, EXTENT, "coordinates"),
    ],
)
def test_bad_input_is_refused_with_the_cause(network, source, extent, message):
    with pytest.raises(dlnr.InputError, match=message):
        dlnr.raster_covariate(network, source, extent)


@pytest.mark.r
@pytest.mark.parametrize("values", ["sin(1:12)", "1:12", "1:12 > 5"])
def test_an_im_has_the_values_that_spatstat_looks_up(tmp_path, values):
    r = high_level().r
    made = f"spatstat.geom::im(matrix({values}, 3), xrange=c{EXTENT[:2]}, yrange=c{EXTENT[2:]})"
    image, path = r(made), tmp_path / "a.rds"
    east, north = (f"c{tuple(axis)}" for axis in X[::5].coordinates.T.tolist())
    expected = list(r(f"spatstat.geom::lookup.im({made}, {east}, {north})"))
    r["saveRDS"](image, str(path))
    for source in image, path:
        assert_array_equal(dlnr.raster_covariate(ROADS, source)(X[::5]), expected)


@pytest.mark.r
def test_an_ims_missing_values_and_factors_are_no_numbers(tmp_path):
    r, path = high_level().r, tmp_path / "a.rds"
    make = r(f"function(v) spatstat.geom::im(v, xrange=c{EXTENT[:2]}, yrange=c{EXTENT[2:]})")
    r["saveRDS"](image := make(r("matrix(c(1L, 2L, 3L, NA), 2)")), str(path))
    for source in image, path:
        with pytest.warns(dlnr.DlnrWarning, match="no data"):
            dlnr.raster_covariate(ROADS, source)
    with pytest.raises(dlnr.InputError, match="type factor"):
        dlnr.raster_covariate(ROADS, make(r("structure(factor(1:4), dim=c(2, 2))")))
