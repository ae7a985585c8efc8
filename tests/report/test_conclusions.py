"""The report's sentences, on data where they are true and on data where they would be false."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import dlnr
from dlnr.cli import main
from dlnr.geometry.snap import jitter
from tests.strategies import line


@pytest.fixture
def analyse(tmp_path, monkeypatch, capsys):
    """Save a pattern, run a command on it, and return its JSON."""
    monkeypatch.chdir(tmp_path)

    def analyse(x, options="", command="analyse --nsim 99 --jobs 1"):
        dlnr.save(x, "x.dlnr")
        with pytest.raises(SystemExit) as ending:
            main(f"{command} x.dlnr {options} --json".split())
        printed = capsys.readouterr()
        assert ending.value.code == 0, printed.err
        return json.loads(printed.out)

    return analyse


@pytest.fixture(scope="module")
def tree(dendrite):
    return dlnr.join_edges(dendrite.network)


def grid(size=5, block=100.0):
    k = np.arange(size * size).reshape(size, size)
    edges = np.vstack([np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in (k, k.T)])
    return dlnr.Network(block * np.column_stack(np.divmod(k.ravel(), size)), edges, unit="m")


def test_the_dendrites_report_opens_with_findings_and_names_two_rivals(
    analyse, without_r, dendrite
):
    results = analyse(dendrite, command="analyse --nsim 1999 --jobs 1")
    assert next(iter(results["conclusions"])) == "Findings"
    assert [one["found"] for one in results["findings"].values()] == [False, True, False, True]
    assert results["rivals"]["adequate"] == ["refractory-cox", "refractory-hawkes"]
    assert (
        "cannot tell refractory-cox and refractory-hawkes apart"
        in results["conclusions"]["Rival models"]
    )
    assert results["rivals"]["fits"]["hawkes"]["check"]["rejected"]
    page = Path("report/report.html").read_text("utf-8")
    assert (
        page.index("keep their distance")
        < page.index("Rival models")
        < page.index("Complete randomness")
    )


@pytest.mark.slow
def test_symmetric_clusters_are_not_said_to_excite(analyse, without_r, tree):
    centres = dlnr.simulate(dlnr.Poisson(0.08), tree)
    results = analyse(jitter(centres[np.repeat(np.arange(len(centres)), 2)], 4, 1))
    assert results["findings"]["clusters"]["found"]
    assert "clearly better. That does not show that points excite" in results["conclusions"]["Fit"]
    assert not re.search("adds|offspring", " ".join(results["conclusions"].values()))


def test_a_fit_with_problems_gives_no_verdict(analyse, without_r):
    x = dlnr.PointPattern(line(60), 0, np.arange(60) + np.random.default_rng(1).uniform(0, 0.6, 60))
    results = analyse(x)
    assert results["fits"]["hawkes"]["status"] == "boundary"
    assert "no conclusion is drawn" in results["conclusions"]["Fit"]
    for step in ("Residual test", "Interevent distances"):
        assert "no verdict" in results["conclusions"][step]
    assert results["rivals"]["fits"]["hawkes"]["check"] is None
    assert "No model is singled out" in results["conclusions"]["Rival models"]


def test_segments_that_differ_in_density_are_not_called_clustered(analyse, without_r):
    network = dlnr.Network(None, np.arange(40).reshape(20, 2), np.full(20, 40.0))
    x = dlnr.simulate(dlnr.Poisson(lambda u: 0.2 + 0.05 * u.edge), network)
    results = analyse(x, "--no-rivals")
    assert [k for k, one in results["findings"].items() if one["found"]] == ["branches_differ"]
    assert results["rivals"] is None


def test_a_cox_model_can_be_the_chosen_one(analyse, without_r, dendrite):
    results = analyse(dendrite, "--model cox --no-rivals")
    assert results["gap_test"] == {"statistic": None, "p_value": None}
    assert dlnr.load("report/fit.dlnr").params == results["fits"]["cox"]["params"]
    assert "posterior mean" in Path("report/report.html").read_text("utf-8")


@pytest.mark.parametrize("command", ["fit", "analyse --nsim 39 --jobs 1"])
def test_jittered_duplicates_on_streets_get_three_warnings(analyse, without_r, command):
    x = dlnr.simulate(dlnr.Poisson(0.015), grid())
    results = analyse(x[np.r_[: len(x), : len(x) : 4]], "--root 0 --jitter 1", command)
    said = " ".join(results["warnings"])
    for phrase in ("all but repeat a place", "draw no conclusion", "Another root"):
        assert phrase in said
    assert not analyse(x, "", "fit --model poisson")["warnings"]


@pytest.mark.r
def test_points_at_junctions_are_pointed_out_and_lattice_ties_are_no_disagreement(analyse):
    network = grid()
    inner = np.flatnonzero(np.bincount(network.edges.ravel())[network.edges[:, 1]] > 2)
    results = analyse(dlnr.PointPattern(network, inner, 100.0), "--no-rivals")
    assert any("points lie at junctions" in text for text in results["warnings"])
    assert all(one["agrees"] for one in results["r_checks"])


def test_a_low_k_is_blamed_on_ties_only_where_they_explain_it(without_r):
    rng = np.random.default_rng(1)
    tied = dlnr.PointPattern(line(2700), 0, np.round(np.resize(rng.uniform(0, 2700, 120), 180), -1))
    spaced = dlnr.PointPattern(line(2700), 0, 15 * (np.arange(180) + rng.uniform(0, 0.3, 180)))
    for x, has_ties in (tied, True), (spaced, False):
        said = dlnr.analyse(x, 99, model="poisson", rmax=60, rivals=False, n_jobs=1).to_dict()[
            "conclusions"
        ]
        assert ("at one place, which can explain that" in said["Poisson test"]) == has_ties
        assert ("fewer such pairs than by chance" in said["Poisson test"]) != has_ties
