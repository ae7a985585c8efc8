import numpy as np
import pytest

import dlnr

NETWORK = dlnr.Network(None, [[0, 1], [1, 2], [2, 3], [2, 4]], [20, 20, 40, 40])
PEAKED = dlnr.Poisson(
    lambda u: 0.5 + 10 * (abs(u.root_distance - 40) < 2) + 10 * ((u.edge == 3) & (u.offset > 37))
)


def test_planted_clumps_are_found_unless_the_null_expects_them():
    x = dlnr.simulate(PEAKED, NETWORK)
    spots = dlnr.hot_spots(x, 2, nsim=199)
    table = spots.to_frame()
    assert table["root_distance"].tolist() == pytest.approx([40, 80], abs=2)
    inside = dlnr.restrict(x, spots)
    assert table["points"].sum() == len(inside)
    assert table["length"].tolist() == pytest.approx(
        np.bincount(inside.network.part, inside.network.lengths)
    )
    assert dlnr.hot_spots(x, 2, PEAKED, nsim=199).to_frame().empty


def test_a_hot_spot_is_shown_just_when_the_test_rejects_which_is_as_often_as_its_level():
    null = dlnr.Poisson(0.5)
    found = [
        dlnr.hot_spots(
            dlnr.simulate(null, NETWORK, seed=k),
            4,
            null,
            nsim=19,
            seed=100 + k,
            n_jobs=1,
            alpha=0.25,
        )
        for k in range(60)
    ]
    shown = [spots.envelope.outside.any() for spots in found]
    assert shown == [spots.envelope.rejected for spots in found]
    assert 7 <= sum(shown) <= 24  # The central 99% of the binomial distribution.
