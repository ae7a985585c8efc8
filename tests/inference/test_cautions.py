from dataclasses import replace

import numpy as np
import pytest

import dlnr
from dlnr.geometry.snap import jitter
from tests.strategies import line


@pytest.fixture(scope="module")
def tree(dendrite):
    return dlnr.join_edges(dendrite.network)


def rounded(x, step):
    offset = np.minimum((x.offset / step).round() * step, x.network.lengths[x.edge])
    return dlnr.PointPattern(x.network, x.edge, offset)


@pytest.mark.parametrize(
    "model",
    [
        dlnr.Poisson(0.02),
        dlnr.Poisson(0.3),
        dlnr.Hawkes(0.15, 0.5, dlnr.Exponential(0.5)),
        dlnr.Refractory(dlnr.Cox(0.4, 0.7, 0.05), 1, 2),
    ],
    ids=["sparse", "poisson", "clustered", "refractory"],
)
def test_precise_positions_get_no_caution(tree, model):
    assert {dlnr.cautions(dlnr.simulate(model, tree, seed=seed)) for seed in range(100)} == {()}


def test_the_dendrite_and_its_fit_get_none(hawkes):
    assert dlnr.cautions(hawkes) == ()


def test_a_nearly_empty_compartment_or_part_is_named():
    kinds = {"compartment": ["basal", "axon", "basal"]}
    network = dlnr.Network(None, [[0, 1], [0, 2], [3, 4]], [100, 300, 100], edge_data=kinds)
    rates = np.array([2, 0.01, 0.0])
    part, axon = dlnr.cautions(dlnr.simulate(dlnr.Poisson(lambda u: rates[u.edge]), network))[:2]
    assert "Part 1 of the network has 20% of the length but 0% of the points" in part
    assert "'axon' has 60% of the length" in axon


def test_near_ties_are_counted_and_a_fit_to_them_warns():
    first = np.arange(60) * 30 + np.random.default_rng(1).uniform(1, 29, 60)
    x = dlnr.PointPattern(line(1800), 0, np.append(first, first[:15] + np.linspace(0.01, 0.1, 15)))
    assert "Of the 75 points, 15 repeat or all but repeat a place" in dlnr.cautions(x)[0]
    with pytest.warns(dlnr.DlnrWarning, match=r"range of the kernel is 0\.05.* draw no conclusion"):
        dlnr.fit(dlnr.Hawkes(), x)


@pytest.mark.parametrize("step", [1, 0.5, 0.37, 3])
def test_rounding_is_found_with_its_step(tree, step):
    x = rounded(dlnr.simulate(dlnr.Poisson(0.3), tree), step)
    assert any(f"rounded to steps of {step} µm." in text for text in dlnr.cautions(x))


def test_too_small_a_jitter_does_not_hide_rounding_and_the_advised_one_mends_it(tree):
    x = rounded(dlnr.simulate(dlnr.Poisson(0.3), tree), 1)
    with pytest.warns(dlnr.DlnrWarning, match="distances up to 1 µm reflect only"):
        fit = dlnr.fit(dlnr.Hawkes(), jitter(x, 0.01, 1))
    assert any("`jitter=0.5`" in text for text in dlnr.cautions(fit, 0.01))
    assert dlnr.cautions(jitter(x, 0.5, 1), 0.5) == ()


def test_a_range_within_the_jitter_is_pointed_out():
    fit = dlnr.fit(
        dlnr.Hawkes(), dlnr.simulate(dlnr.Hawkes(0.3, 0.3, dlnr.Exponential(1)), line(900))
    )
    assert dlnr.cautions(fit, jitter=0.1) == ()
    assert "distances up to 4 reflect" in dlnr.cautions(fit, jitter=2)[-1]


def test_points_on_nodes_and_at_junctions_are_pointed_out(dendrite, tree):
    at_nodes = dlnr.PointPattern(dendrite.network, np.arange(0, 600, 2), 0)
    assert any("lie on the network's nodes" in text for text in dlnr.cautions(at_nodes))
    forks = np.flatnonzero(np.isin(tree.edges[:, 1], tree.edges[:, 0]))
    heaped = dlnr.PointPattern(tree, forks, tree.lengths[forks])
    assert f"All {len(forks)} points lie at junctions" in dlnr.cautions(heaped)[-1]


def test_a_hidden_rate_far_above_the_points_is_called_out(dendrite):
    found = dlnr.fit(dlnr.Cox(), dendrite)
    assert dlnr.cautions(found) == ()
    astray = replace(found, model=found.model.with_values({"mu": 29.27}))
    assert "mu is 100 times that of the points" in dlnr.cautions(astray)[0]
