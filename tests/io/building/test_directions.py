import geopandas
import numpy as np
import pandas as pd
import pytest

import dlnr
from dlnr.io.read import read_data
from tests.io.drafts.test_lines import lines

MOUTH = (500_000, 4_999_800)


def steps(net):
    return {tuple(net.vertices[edge].ravel()) for edge in net.edges}


def test_a_braid_that_drains_to_the_root_keeps_its_directions(read_case):
    files = "braid_reversed_by_root", "river.geojson", "fish.csv"
    x = read_case(*files, root=MOUTH, direction="toward").pattern
    assert x == read_case(*files, direction="toward").pattern
    assert np.array_equal(x.network.edges, read_case(*files).pattern.network.edges)
    assert len(x.network.topology.sources) == 1


@pytest.mark.parametrize("direction", ["toward", "away"])
def test_a_braid_drawn_upstream_is_turned_whole(cases, direction):
    river = geopandas.read_file(cases / "braid_reversed_by_root/river.geojson")
    expected = read_data(river if direction == "toward" else river.reverse()).pattern.network
    for drawn in (river, river.reverse()):
        net = read_data(drawn, root=MOUTH, direction=direction).pattern.network
        assert steps(net) == steps(expected)


def test_one_wrong_line_does_not_cost_a_river_its_braids():
    braid = [("a", "b", 1), ("b", "c", 9), ("a", "c", 2)]
    stem = [("c", 0, 1), *((k, k + 1, 1) for k in range(9))]
    right = pd.DataFrame(braid + stem, columns=["from", "to", "length"]).astype({"length": float})
    wrong = right.copy()
    wrong.loc[6, ["from", "to"]] = right.loc[6, ["to", "from"]].to_numpy()
    net = read_data(wrong, root=9, direction="toward").pattern.network
    assert (len(net.topology.sources), len(net.topology.sinks)) == (1, 1)
    assert net.edges[0, 1] == net.edges[1, 0]


def test_streets_in_no_order_are_directed_by_distance():
    rng = np.random.default_rng(1)
    grid = np.arange(36).reshape(6, 6)
    pairs = np.vstack([np.c_[g[:-1].ravel(), g[1:].ravel()] for g in (grid, grid.T)])
    pairs, lengths = rng.permuted(pairs, axis=1), rng.uniform(1, 9, len(pairs))
    edges = pd.DataFrame({"from": pairs[:, 0], "to": pairs[:, 1], "length": lengths})
    for direction in ("away", "toward"):
        expected = dlnr.rooted_network(None, pairs, lengths, root=7, direction=direction)
        assert read_data(edges, root=7, direction=direction).pattern.network == expected


def test_a_river_drawn_upstream_is_told_how_to_turn_round(read_case):
    files = "drawn_upstream", "river.geojson", "fish.csv"
    warning = read_case(*files).warnings[0]
    assert "spread from one source to 2 ends" in warning
    assert '`direction="toward"`' in warning
    turned = read_case(*files, direction="toward")
    assert (turned.pattern.network.kind, turned.warnings) == ("in-tree", ())


@pytest.mark.parametrize("root", [None, (0, 0)])
def test_a_brook_without_a_fork_flows_as_the_river_beside_it(root):
    frame = lines([(-3, 9), (0, 5)], [(3, 9), (0, 5)], [(0, 5), (0, 0)], [(9, 1), (20, 1)])
    net = read_data(frame, root=root, direction="toward", unit="m").pattern.network
    assert (9, 1, 20, 1) in steps(net)
