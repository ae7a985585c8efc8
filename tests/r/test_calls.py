import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import dlnr
from dlnr.r import call
from dlnr.r.covariates import as_linfun
from tests.r.test_function_table import FLAT, NET, A, U, X, formula
from tests.r.test_patterns import drawn_patterns, in_r
from tests.strategies import diamonds

pytestmark = [
    pytest.mark.r,
    pytest.mark.filterwarnings("error::dlnr.DlnrWarning", "ignore:The counts vary more"),
]


def test_a_formula_of_invented_coordinates_is_refused_and_the_true_ones_can_be_had():
    for pattern in (U, dlnr.r.to_lpp(U)):
        with pytest.raises(dlnr.InputError, match="invented"):
            call("lppm", pattern, formula("~ x"))
    fit = call("lppm", U, formula("~ east + z"), data={"east": "x"}, nd=5000)
    own = dlnr.fit(dlnr.Poisson(dlnr.LogLinear(["x", "z"])), U)
    assert_allclose(call("coef", fit), own.estimates, atol=1e-3)
    flat = dlnr.fit(dlnr.Poisson(dlnr.LogLinear("x")), FLAT)
    assert_allclose(call("coef", call("lppm", FLAT, formula("~ x"))), flat.estimates, atol=1e-3)
    east = lambda u: u.coordinates[:, 0]  # noqa: E731
    assert call("auc", U, "x", seed=1) == pytest.approx(call("auc", U, east, seed=1), abs=1e-3)


@pytest.mark.parametrize(
    "use",
    [
        lambda x: call("coords", x),
        lambda x: call("coords", dlnr.r.to_lpp(x)),
        lambda x: call("linearKEuclid", x),
        lambda x: call("envelope", x, "linearKEuclid", nsim=3, verbose=False),
        lambda x: call("density", x, 4, distance="euclidean"),
        lambda x: call("bw.lppl", x, sigma=[2, 3], warn=False),
        lambda x: call("berman.test", x, in_r("function(x, y) x")),
        lambda x: call("[", x, call("owin", [-99, 99], [-99, 5])),
        lambda x: call("simulate", call("lppm", x)),
        lambda x: call("cut", x, "x", breaks=2),
        lambda x: call("insertVertices", x, x=[0.0], y=[2.0]),
        lambda x: call("rotate", x, 1),
    ],
)
def test_a_use_of_coordinates_is_warned_of_just_where_they_are_invented(use):
    use(FLAT)
    with pytest.warns(dlnr.DlnrWarning, match="invented"):
        use(U)


def test_an_image_whose_pixels_miss_a_part_of_an_invented_drawing_is_warned_of():
    fit = call("lppm", dlnr.simulate(dlnr.Poisson(1), diamonds(20)))
    with pytest.warns(dlnr.DlnrWarning, match="miss"):
        call("predict", fit, dimyx=4)
    call("predict", fit)


def test_a_covariate_on_edges_that_cover_each_other_is_warned_of():
    x = dlnr.simulate(dlnr.Poisson(9), dlnr.Network(None, [[0, 1]] * 3, [2, 2, 2]))
    with pytest.warns(dlnr.DlnrWarning, match="cover each other"):
        call("lppm", x, formula("~ branch"))
    x = dlnr.restrict(x, [True, True, False])
    own = dlnr.fit(dlnr.Poisson(dlnr.LogLinear("branch")), x)
    assert_allclose(call("coef", call("lppm", x, formula("~ branch"))), own.estimates, atol=1e-6)


@pytest.mark.filterwarnings("ignore:Edges cover")
@settings(max_examples=15)
@given(drawn_patterns())
def test_covariates_reach_r_with_their_values_at_the_points(x):
    x = x[x.vertex < 0].with_edge_data(number=np.arange(x.network.n_edges) * 1.5)
    if not len(x):
        return
    f = dlnr.density(x, x.network.lengths.mean())
    for covariate, expected in (
        (f, f(x)),
        (lambda u: np.sin(u.offset), np.sin(x.offset)),
        ("distance", x.root_distance),
        ("number", x.edge * 1.5),
    ):
        found = in_r("function(Z, X) Z(X)")(as_linfun(covariate, x.network), dlnr.r.to_lpp(x))
        assert_allclose(found, expected, atol=1e-6)


def test_a_function_is_not_read_by_the_segment_numbers_of_another_network():
    f = dlnr.density(FLAT, 3)
    turned = in_r("""function(X) {
        attr(X$domain, "dlnr") <- NULL
        X
    }""")(dlnr.r.to_lpp(dlnr.orient(FLAT, root=4)))
    r = np.linspace(0, 8, 9)
    theirs = call("linearKinhom", turned, f, r=r)
    assert_allclose(theirs.values, dlnr.k_function(FLAT, r, intensity=f).values, atol=1e-6)
    with pytest.raises(dlnr.InputError, match="another network"):
        call("linearKinhom", U, f)


def test_a_part_of_a_bent_network_returns_to_the_true_one():
    x = dlnr.simulate(dlnr.Poisson(3), diamonds(3, 1, 1)).with_edge_data(number=range(6))
    thin = in_r("function(X) spatstat.linnet::thinNetwork(X, retainedges = c(1, 2, 7:11))")
    y = call("[[", [thin(dlnr.r.to_lpp(x)), x], 1)
    expected = dlnr.restrict(
        x, lambda u: np.isin(u.edge, [0, 3, 4]) | (u.edge == 5) & (u.offset <= 0.5)
    )
    assert y.network.edge_data["number"].tolist() == [0, 3, 4, 5]
    assert_allclose(y.root_distance, expected.root_distance)
    assert dlnr.r.from_lpp(dlnr.r.to_lpp(y)) == y


def test_a_network_of_rs_own_needs_no_roots_for_its_parts():
    parts = in_r("spatstat.linnet::thinNetwork(spatstat.data::simplenet, retainedges = c(1, 10))")
    assert len(call("identity", parts).roots) == 2


def test_one_mark_can_be_named_and_its_unused_levels_are_dropped():
    x = X.with_mark("kind", pd.Categorical(X.marks["kind"], ["none", "a", "b"]))
    assert list(call("split", x, mark="kind")) == ["a", "b"]
    assert list(call("split", x.with_marks(x.marks[["kind"]]))) == ["a", "b"]
    assert call("rthin", x, 0.5, mark="kind", seed=1).mark_names == ("kind",)
    assert call("list", mark="up") == {"mark": "up"}
    with pytest.raises(dlnr.InputError, match="no mark 'colour'"):
        call("split", x, mark="colour")


def test_what_comes_back_goes_in_again_as_what_it_was():
    for result, kind in (
        (call("linearK", U), "fv"),
        (dlnr.k_function(U), "fv"),
        (call("rhohat", U, "distance"), "rhohat"),
        (call("envelope", A, nsim=3, verbose=False), "envelope"),
        (call("berman.test", U, "width"), "htest"),
        (call("split", X, mark="kind"), "splitppx"),
        (call("distfun", A), "linfun"),
    ):
        assert kind in call("class", result)
    assert call("names", call("intensity", X, mark="kind")).tolist() == ["a", "b"]
    assert (
        call("as.data.frame", dlnr.k_function(U))["est"].tolist()
        == dlnr.k_function(U).values.tolist()
    )


def test_a_band_from_rhohat_is_a_profile():
    profile = call("rhohat", U, "distance", confidence=0.9)
    assert (profile.argument, profile.assumes[:13]) == ("distance", "90% pointwise")
    assert ((profile.lower < profile.values) & (profile.values < profile.upper)).all()
    assert dlnr.plot(profile).get_xlabel().startswith("distance")


def test_densities_at_the_dendrites_points_are_computed_on_joined_edges(dendrite):
    ours = dlnr.density(dendrite, 10)
    theirs = call("density", dendrite, 10, at="points")
    assert_allclose(theirs, ours.leave_one_out, atol=0.03 * ours.values.max())


def test_a_covariate_of_the_wrong_shape_and_an_enormous_bandwidth_are_explained():
    with pytest.raises(dlnr.InputError, match=f"each of the {NET.n_edges} edges"):
        call("rhohat", U, np.ones(len(U)))
    with pytest.raises(dlnr.InputError, match="one number for each place"):
        call("rhohat", U, lambda u: u.coordinates)
    for smooth in (dlnr.r.density, lambda *a: call("density", *a, at="points")):
        with pytest.raises(dlnr.InputError, match="far beyond"):
            smooth(U, 1e9)


def test_linearkinhom_matches_k_of_a_fit_only_without_its_refit_and_leave_one_out():
    r, fit = np.linspace(0, 8, 9), call("lppm", U, formula("~ distance"), nd=5000)
    own = dlnr.k_function(U, r, intensity=dlnr.fit(dlnr.Poisson(dlnr.LogLinear("distance")), U))
    plain = call("linearKinhom", U, fit, r=r, update=False, leaveoneout=False)
    assert_allclose(plain.values, own.values, rtol=1e-3)
    with warnings.catch_warnings(action="ignore", category=dlnr.r.RWarning):
        default = call("linearKinhom", U, fit, r=r)
        left_out = call("fitted", fit, dataonly=True, leaveoneout=True)
    assert not np.allclose(default.values, own.values, rtol=1e-3)
    assert_allclose(default.values, dlnr.k_function(U, r, intensity=left_out).values, rtol=1e-6)
