import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import dlnr
from tests.strategies import patterns


def estimates(x, covariates):
    return dlnr.fit(dlnr.Poisson(dlnr.LogLinear(covariates)), x).params


@given(patterns(["out-tree"]))
def test_orders_follow_their_recursive_definitions_whichever_way_a_tree_is_directed(x):
    net = x.network
    tail, head = net.edges.T

    def strahler(edge):
        below = sorted(map(strahler, np.flatnonzero(tail == head[edge])), reverse=True)
        return below[0] + (below[1:2] == below[:1]) if below else 1

    def order(edge):
        above = np.flatnonzero(head == tail[edge])
        return order(above[0]) + ((tail == tail[edge]).sum() > 1) if len(above) else 1

    river = dlnr.Network(None, net.edges[:, ::-1], net.lengths)
    for tree in (net, river):
        assert tree.strahler_order.tolist() == list(map(strahler, range(net.n_edges)))
        assert tree.branch_order.tolist() == list(map(order, range(net.n_edges)))


def test_a_braid_does_not_raise_strahlers_order():
    river = dlnr.Network(None, [[0, 2], [1, 2], [2, 3], [2, 3], [3, 4]], np.ones(5))
    assert river.strahler_order.tolist() == [1, 1, 2, 2, 2]


@given(patterns())
def test_branches_are_the_joined_edges_and_parts_are_what_paths_connect(x):
    net = x.network
    assert_allclose(np.bincount(net.branch, net.lengths), dlnr.join_edges(net).lengths)
    part = net.part[x.edge]
    assert np.array_equal(part[:, None] == part, np.isfinite(dlnr.distances(x)))


def test_a_rate_for_each_branch_is_its_count_over_its_length(dendrite):
    x = dlnr.restrict(
        dendrite, np.isin(dendrite.network.branch, dendrite.network.branch[dendrite.edge[::80]])
    )
    net = x.network
    rates = np.bincount(net.branch[x.edge]) / np.bincount(net.branch, net.lengths)
    found = list(estimates(x, "branch").values())
    assert_allclose(found, np.log([rates[0], *rates[1:] / rates[0]]), atol=1e-6)
    with pytest.raises(dlnr.InputError, match="numbers its own"):
        estimates([x, dendrite], "branch")


def test_an_order_is_a_number_unless_a_column_has_its_name(dendrite):
    net = dendrite.network
    by_name = estimates(dendrite, "strahler_order")
    assert by_name == estimates(dendrite, {"strahler_order": lambda u: net.strahler_order[u.edge]})
    doubled = estimates(
        dendrite.with_edge_data(strahler_order=2 * net.strahler_order), list(by_name)[1:]
    )
    assert doubled["strahler_order"] == pytest.approx(by_name["strahler_order"] / 2)


def test_an_interaction_is_a_product(dendrite):
    height = lambda u: u.coordinates[:, 1]  # noqa: E731
    named = estimates(dendrite, {"h": height, "both": "h:distance"})
    assert named == estimates(
        dendrite, {"h": height, "both": lambda u: height(u) * u.root_distance}
    )


def test_categories_in_an_interaction_get_a_slope_each(dendrite, tmp_path):
    is_tip = dendrite.network.strahler_order == 1
    x = dendrite.with_edge_data(kind=np.where(is_tip, "tip", "stem"))
    fit = dlnr.fit(dlnr.Poisson(dlnr.LogLinear(["kind", "distance", "kind:distance"])), x)
    stems, tips = (estimates(dlnr.restrict(x, e), "distance") for e in (~is_tip, is_tip))
    assert fit.params["distance"] == pytest.approx(stems["distance"], rel=1e-4)
    difference = tips["distance"] - stems["distance"]
    assert fit.params["kind=tip:distance"] == pytest.approx(difference, rel=1e-4)
    alone = estimates(x, ["kind", "kind:distance"])
    assert alone["kind=stem:distance"] == pytest.approx(stems["distance"], rel=1e-4)
    dlnr.save(fit.model, tmp_path / "m.dlnr")
    again = dlnr.log_likelihood(dlnr.load(tmp_path / "m.dlnr"), x)
    assert again == pytest.approx(fit.log_likelihood)


def test_two_columns_of_categories_get_a_rate_for_each_cell(dendrite):
    number = np.arange(dendrite.network.n_edges)
    x = dendrite.with_edge_data(a=np.where(number % 2, "p", "q"), b=np.where(number % 3, "r", "s"))
    cells, full = (
        dlnr.fit(dlnr.Poisson(dlnr.LogLinear(terms)), x) for terms in ("a:b", ["a", "b", "a:b"])
    )
    assert len(cells.params) == len(full.params) == 4
    assert cells.log_likelihood == pytest.approx(full.log_likelihood)


def test_a_colon_in_a_name_or_a_level_is_no_interaction(dendrite):
    odd = np.arange(dendrite.network.n_edges) % 2
    x = dendrite.with_edge_data({"x:y": odd, "time": np.where(odd, "9:30", "8:00")})
    assert estimates(x, "x:y")["x:y"] == estimates(x, "time=9:30")["time=9:30"]


def test_columns_and_marks_are_added_by_position_and_the_others_stay(dendrite):
    x = dendrite[:3].with_mark("size", pd.Series([5, 6, 7], index=[9, 8, 7]))
    assert x.marks.to_dict("list") == {"type": list(dendrite.marks["type"][:3]), "size": [5, 6, 7]}
    y = x.with_edge_data(a=np.zeros(639)).with_edge_data(b=np.ones(639))
    assert list(y.network.edge_data) == ["a", "b"]
    assert list(x.network.edge_data) == []
    for wrong in (lambda: x.with_mark("size", [1]), lambda: x.with_edge_data(a=np.ones((639, 2)))):
        with pytest.raises(dlnr.InputError, match="one value for each"):
            wrong()


@pytest.mark.parametrize(
    "covariate",
    [np.ones(639), {"a": np.ones(5)}, 3, None, [["x"]], lambda u: u.coordinates, "x:depth", "x=1"],
)
def test_a_covariate_that_cannot_be_used_is_explained(dendrite, covariate):
    with pytest.raises(dlnr.InputError, match=r"covariate|no levels"):
        estimates(dendrite, covariate)


def test_a_function_whose_categories_look_like_numbers_warns_that_they_count_as_such():
    x = dlnr.simulate(dlnr.Poisson(1.0), dlnr.Network(None, [[0, 1], [1, 2], [2, 3]], [30] * 3))
    with pytest.warns(dlnr.DlnrWarning, match="cover gives categories"):
        found = estimates(x, {"cover": lambda u: pd.Categorical(u.edge + 1)})
    assert found == estimates(x, {"cover": lambda u: u.edge + 1})
