"""Commonly used functions of spatstat.linnet and GET, through `call`, each with a check.

The patterns are on a tree in 3-D, a braided network and one in parts. So R works on invented
drawings, and a warning that is not listed is a failure.
"""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import dlnr
from dlnr.r import call

pytestmark = [
    pytest.mark.r,
    pytest.mark.filterwarnings("error::dlnr.DlnrWarning", "ignore:The counts vary more"),
]

VERTICES = [[0, 0, 0], [0, 6, 8], [12, 6, 13], [-8, 12, 8], [-8, 24, 17], [-20, 12, 13]]
DATA = {"unit": "m", "edge_data": {"width": [5.0, 2, 3, 1, 2], "bed": list("aabba")}}
LENGTHS = [10, 13, 10, 15, 13]
NET = dlnr.Network(VERTICES, [[0, 1], [1, 2], [1, 3], [3, 4], [3, 5]], **DATA)
SHAPES = {
    "tree": NET,
    "braided": dlnr.Network(None, [[0, 1], [1, 2], [1, 2], [2, 3], [2, 4]], LENGTHS, **DATA),
    "in parts": dlnr.Network(None, [[0, 1], [1, 2], [6, 5], [5, 4], [5, 3]], LENGTHS, **DATA),
}
LENGTH, N, R = 61, 48, np.linspace(0, 12, 129)
RNG = np.random.default_rng(1)
EDGE = RNG.integers(5, size=N)
MARKS = {"kind": np.resize(["a", "b"], N), "size": RNG.gamma(3, size=N)}
OFFSET = RNG.random(N) * NET.lengths[EDGE]
X = dlnr.PointPattern(NET, EDGE, OFFSET, MARKS)
U, A = X.with_marks(None), X[::2].with_marks(None)
FLAT = dlnr.PointPattern(dlnr.Network(NET.vertices[:, :2], NET.edges), EDGE, U.offset / 2)
CURVES = RNG.normal(size=(100, 6)).cumsum(axis=1)


def rate(u):
    return 0.4 + u.root_distance / 50


def close(found, expected, share=1e-8):
    largest = np.abs(np.nan_to_num(expected, posinf=0)).max()
    return np.allclose(np.asarray(found, float), expected, rtol=0, atol=share * largest)


def formula(text):
    from rpy2.robjects import Formula

    return Formula(text)


def is_at(x, y):
    """Whether two patterns have the same places, also if their edges are cut differently."""
    if x.network.vertices is not None and not close(x.coordinates, y.coordinates):
        return False
    return close(x.root_distance, y.root_distance)


def is_part(y, edges, x=X):
    expected = dlnr.restrict(x, np.isin(range(5), edges))
    return y.network == expected.network and is_at(y, expected)


@cache
def band(x=U):
    return call("envelope", x, "linearK", r=R, nsim=19, savefuns=True, verbose=False, seed=1)


@cache
def curve_set():
    return call("create_curve_set", {"r": np.arange(6), "obs": CURVES[0], "sim_m": CURVES[1:].T})


def own_test(kind):
    return dlnr.global_envelope(CURVES[0], CURVES[1:], kind=kind)


def same_test(test, kind):
    own = own_test(kind)
    return close(test.p_value, own.p_value) and close(test.upper, own.upper) and test.kind == kind


def in_groups():
    values = CURVES[:20].T + np.repeat([0, 9], 10)
    groups = call("factor", np.repeat(["u", "v"], 10))
    return {
        "nsim": 99,
        "curve_set": call("create_curve_set", {"r": range(6), "obs": values}),
        "groups": groups,
    }


@cache
def checks(shape):
    """The check of each function, on a network of this shape."""
    NET = SHAPES[shape]
    X = dlnr.PointPattern(NET, EDGE, OFFSET, MARKS)
    U, A, B = (x.with_marks(None) for x in (X, X[::2], X[1::2]))
    D = dlnr.distances(X) + np.diag(np.full(N, np.inf))
    EVEN = dlnr.PointPattern(
        NET, np.repeat(range(5), 400), np.outer(NET.lengths, (np.arange(400) + 0.5) / 400).ravel()
    )
    WEIGHT, AB = NET.lengths[EVEN.edge] / 400, {"between": ("a", "b")}

    def k(x=X, **options):
        return dlnr.k_function(x, R, mark="kind", **options).values

    def g(x=X, **options):
        return dlnr.pair_correlation(x, R, mark="kind", bandwidth=2, **options).values

    def is_smooth(f, x=X, share=0.03):
        return f.network == NET and close(f(X), dlnr.density(x, 4)(X), share)

    def below(values):
        """The share of the network that is nearer the root."""
        return (EVEN.root_distance < values[:, None]) @ WEIGHT / LENGTH

    @cache
    def model():
        return call("lppm", U, formula("~ distance + bed"), nd=5000)

    @cache
    def own_fit():
        return dlnr.fit(dlnr.Poisson(dlnr.LogLinear(["distance", "bed"])), U)

    def berman_z():
        z, mean = EVEN.root_distance, N / LENGTH
        return (U.root_distance.sum() - mean * z @ WEIGHT) / np.sqrt(mean * z**2 @ WEIGHT)

    def by_kind(name, **options):
        return call(name, X, "a", "b", r=R, mark="kind", **options).values

    return {
        "npoints": lambda: call("npoints", X) == N,
        "volume": lambda: close(call("volume", NET), LENGTH),
        "nvertices": lambda: call("nvertices", NET) == NET.n_vertices,
        "vertexdegree": lambda: close(call("vertexdegree", NET), np.bincount(NET.edges.ravel())),
        "nsegments": lambda: call("nsegments", NET) == 5,
        "intensity": lambda: close(call("intensity", X, mark="kind")[["a", "b"]], 24 / LENGTH),
        "marks": lambda: close(call("marks", X, mark="size"), MARKS["size"]),
        "unmark": lambda: is_at(call("unmark", X), X),
        "split": lambda: is_at(call("split", X, mark="kind")["b"], B),
        "cut": lambda: (
            call("cut", X, breaks=[0, 3, 99], mark="size").marks.value_counts(sort=False).iloc[0]
            == (MARKS["size"] <= 3).sum()
        ),
        "superimpose": lambda: is_at(call("superimpose", A, B)[24:], B),
        "as.linnet": lambda: call("as.linnet", X) == NET,
        "pairdist": lambda: close(call("pairdist", X), dlnr.distances(X)),
        "crossdist": lambda: close(call("crossdist", A, B), dlnr.distances(A, B)),
        "nndist": lambda: close(call("nndist", X), dlnr.nearest_distances(X)),
        "nnwhich": lambda: close(call("nnwhich", X), D.argmin(axis=1) + 1),
        "nncross": lambda: close(call("nncross", A, B)["dist"], dlnr.nearest_distances(A, B)),
        "distfun": lambda: close(call("distfun", A)(B), dlnr.nearest_distances(B, A), 0.01),
        "nnfun": lambda: close(call("nnfun", A)(A), np.arange(1, 25)),
        "linearK": lambda: close(call("linearK", U, r=R).values, k()),
        "linearKinhom": lambda: close(call("linearKinhom", U, rate, r=R).values, k(intensity=rate)),
        "linearKcross": lambda: close(by_kind("linearKcross"), k(**AB)),
        "linearKdot": lambda: close(
            call("linearKdot", X, "a", r=R, mark="kind").values,
            (24 * k(**AB) + 23 * k(A)) / 47,
            0.03,
        ),
        "linearKcross.inhom": lambda: close(
            by_kind("linearKcross.inhom", lambdaI=rate, lambdaJ=rate), k(intensity=rate, **AB)
        ),
        "linearpcf": lambda: close(call("linearpcf", U, r=R, bw=2).values, g(), 0.01),
        "linearpcfinhom": lambda: close(
            call("linearpcfinhom", U, rate, r=R, bw=2).values, g(intensity=rate), 0.01
        ),
        "linearpcfcross": lambda: close(by_kind("linearpcfcross", bw=2), g(**AB), 0.01),
        "linearmarkconnect": lambda: close(
            by_kind("linearmarkconnect", bw=2), g(**AB) / g() / 4, 0.04
        ),
        "density": lambda: is_smooth(call("density", X, 4)),
        "density.lpp": lambda: close(
            call("density.lpp", U, 4, at="points", leaveoneout=False, dx=0.1),
            dlnr.density(U, 4)(U),
            0.03,
        ),
        "density.splitppx": lambda: is_smooth(call("density", {"a": A, "b": B}, 4)["b"], B),
        "densityfun": lambda: is_smooth(call("densityfun", U, 4)),
        "densityVoronoi": lambda: close(
            call("densityVoronoi", U, what="function").integral(), N, 0.01
        ),
        "bw.lppl": lambda: (
            call("bw.lppl", U[U.edge < 2], sigma=[0.2, 3, 4], distance="path", warn=False) > 2
        ),
        "relrisk": lambda: close(
            call("relrisk", X, 4, mark="kind")(X), dlnr.relative_risk(X, "kind", 4)["b"](X), 0.03
        ),
        "Smooth": lambda: close(
            call("Smooth", X, 4, mark="size")(X),
            (dlnr.density(X, 4, weights="size") / dlnr.density(X, 4))(X),
            0.03,
        ),
        "integral": lambda: close(call("integral", dlnr.r.density(X, 4)), N, 0.01),
        "mean": lambda: close(call("mean", dlnr.density(X, 4)), N / LENGTH, 1e-4),
        "sqrt": lambda: close(
            call("sqrt", dlnr.density(X, 4))(X) ** 2, dlnr.density(X, 4)(X), 1e-3
        ),
        "lineardirichlet": lambda: close(
            call("tile.lengths", call("lineardirichlet", A)).sum(), LENGTH
        ),
        "lppm": lambda: close(call("coef", model()), own_fit().estimates, 1e-3),
        "vcov": lambda: close(call("vcov", model()), own_fit().covariance, 1e-3),
        "logLik": lambda: close(call("logLik", model()), own_fit().log_likelihood, 1e-5),
        "AIC": lambda: close(call("AIC", model()), own_fit().aic, 1e-5),
        "predict": lambda: close(call("predict", model()).integral(), N, 0.01),
        "fitted": lambda: close(
            call("fitted", model(), dataonly=True), own_fit().model.rate(U), 1e-3
        ),
        "anova": lambda: close(
            call("anova", call("lppm", U, nd=5000), model())["Deviance"][1],
            2 * (own_fit().log_likelihood - N * np.log(N / LENGTH) + N),
            1e-3,
        ),
        "rhohat": lambda: close(
            np.interp(20, *call("rhohat", U, "distance", bw=2).to_frame().to_numpy().T[:2]),
            np.interp(
                20, *dlnr.intensity_profile(U, "distance", 2, degree=0).to_frame().to_numpy().T[:2]
            ),
            0.03,
        ),
        "berman.test": lambda: close(
            call("berman.test", U, "distance").statistic, berman_z(), 0.02
        ),
        "cdf.test": lambda: close(
            call("cdf.test", U, "distance", seed=1).statistic,
            stats.kstest(U.root_distance, below).statistic,
            0.05,
        ),
        "auc": lambda: close(
            call("auc", U, "distance", seed=1), below(U.root_distance).mean(), 0.01
        ),
        "roc": lambda: close(
            call("roc", U, "distance", seed=1).values.mean(), below(U.root_distance).mean(), 0.01
        ),
        "runiflpp": lambda: close(
            call("runiflpp", 4000, NET, seed=1).root_distance.mean(),
            EVEN.root_distance @ WEIGHT / LENGTH,
            0.03,
        ),
        "rpoislpp": lambda: close(
            len(call("rpoislpp", lambda u: 50 * rate(u), NET, lmax=60, seed=1)),
            50 * rate(EVEN) @ WEIGHT,
            0.08,
        ),
        "rthin": lambda: is_at(call("rthin", U, np.resize([1.0, 0], N)), A),
        "rlabel": lambda: (
            sorted(call("rlabel", X, mark="size", seed=1).marks["size"]) == sorted(MARKS["size"])
        ),
        "rjitter": lambda: (
            0 < dlnr.distances(call("rjitter", U, 0.1, seed=1), U).diagonal().max() <= 0.1
        ),
        "envelope": lambda: (
            close(band(U).function.values, k()) and (band(U).lower <= band(U).upper).all()
        ),
        "mad.test": lambda: close(call("mad.test", band(U)).statistic, np.abs(k() - R).max()),
        "dclf.test": lambda: close(
            call("dclf.test", band(U)).statistic, 12 * np.mean((k() - R) ** 2)
        ),
        "thinNetwork": lambda: is_part(call("thinNetwork", X, retainedges=[2, 4, 5]), [1, 3, 4], X),
        "lixellate": lambda: is_at(call("lixellate", X, nsplit=3), X),
        "insertVertices": lambda: close(
            call("insertVertices", NET, A).root_distance.sum(),
            NET.root_distance.sum() + A.root_distance.sum(),
        ),
        "rescale": lambda: close(call("rescale", X, 10).root_distance, X.root_distance / 10),
    }


TREE_OR_PLANE = {
    "diameter": lambda: close(call("diameter", NET), 38),
    "extractbranch": lambda: is_part(
        call("extractbranch", X, "b", call("treebranchlabels", NET)), [2, 3, 4]
    ),
    "deletebranch": lambda: is_part(
        call("deletebranch", X, "a", call("treebranchlabels", NET)), [0, 2, 3, 4]
    ),
    "connected": lambda: (
        [
            part.total_length
            for part in call(
                "connected", dlnr.restrict(NET, NET.branch_order != 2), what="components"
            )
        ]
        == [10, 28]
    ),
    "coords": lambda: close(call("coords", FLAT)[["x", "y"]], FLAT.coordinates),
    "shift": lambda: close(
        call("shift", FLAT, [1, 2]).coordinates, FLAT.coordinates + np.array([1, 2])
    ),
    "[.lpp": lambda: close(
        call("[", FLAT, call("owin", [-5, 9], [1, 9])).root_distance,
        dlnr.restrict(
            FLAT, lambda u: (abs(u.coordinates - [2, 5]) <= [7, 4]).all(axis=1)
        ).root_distance,
    ),
    "densityQuick.lpp": lambda: close(call("densityQuick.lpp", FLAT, 3).integral(), N, 0.05),
    "summary": lambda: call("getElement", call("summary", FLAT), "npoints") == N,
}
WARNED_OF = {"braided": ["lixellate", "rjitter"], "in parts": []}
GET = {
    "global_envelope_test": lambda: same_test(call("global_envelope_test", curve_set()), "erl"),
    "of envelope": lambda: (
        (t := call("global_envelope_test", band())).p_value
        == pytest.approx(
            dlnr.global_envelope(dlnr.k_function(X, R).values, t.simulated, kind="erl").p_value
        )
    ),
    "of dlnr's": lambda: same_test(
        call("global_envelope_test", own_test("erl"), type="area"), "area"
    ),
    "combined": lambda: (
        call("global_envelope_test", {"a": curve_set(), "b": own_test("erl")}).parts["b"].p_value
        == pytest.approx(own_test("erl").p_value)
    ),
    "rank_envelope": lambda: close(
        call("rank_envelope", curve_set()).p_interval, np.array(own_test("rank").p_interval)
    ),
    "st_envelope": lambda: same_test(call("st_envelope", curve_set()), "st"),
    "qdir_envelope": lambda: same_test(call("qdir_envelope", curve_set()), "qdir"),
    "unscaled_envelope": lambda: same_test(call("unscaled_envelope", curve_set()), "unscaled"),
    "deviation_test": lambda: close(
        call("deviation_test", curve_set(), scaling="st", use_theo=False).p_value,
        own_test("st").p_value,
    ),
    "central_region": lambda: close(
        call("central_region", curve_set(), coverage=0.95)["hi"], own_test("erl").upper
    ),
    "forder": lambda: close(
        np.mean((order := call("forder", curve_set())) <= order.iloc[0]), own_test("erl").p_value
    ),
    "crop_curves": lambda: (
        call("global_envelope_test", call("crop_curves", band(), r_min=3, r_max=6))
        .r[[0, -1]]
        .tolist()
        == [3, 6]
    ),
    "fdr_envelope": lambda: close(call("fdr_envelope", curve_set())["obs"], CURVES[0]),
    "graph.fanova": lambda: call("graph.fanova", **in_groups(), seed=1).rejected,
    "frank.fanova": lambda: call("frank.fanova", **in_groups(), seed=1).rejected,
}


@pytest.mark.parametrize("name", checks("tree") | TREE_OR_PLANE)
def test_a_function_of_spatstat_gives_the_right_result(name):
    assert (checks("tree") | TREE_OR_PLANE)[name]()


@pytest.mark.slow
@pytest.mark.parametrize("name", checks("tree"))
@pytest.mark.parametrize("shape", ["braided", "in parts"])
def test_it_is_right_or_warns_on_a_network_of_another_shape(shape, name):
    if name in WARNED_OF[shape]:
        with pytest.warns(dlnr.DlnrWarning):
            checks(shape)[name]()
    else:
        assert checks(shape)[name]()


@pytest.mark.get
@pytest.mark.parametrize("name", GET)
def test_a_function_of_get_gives_the_right_result(name):
    assert GET[name]()
