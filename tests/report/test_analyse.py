"""The analysis as a function."""

import html
import json
import pickle
import re

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import dlnr
from benchmarks.calibration import cells as made_up
from tests.strategies import line

QUICK = {"nsim": 19, "n_jobs": 1, "rivals": False}
pytestmark = pytest.mark.usefixtures("without_r")


@pytest.fixture(scope="module")
def cells():
    model = dlnr.Hawkes(0.3, 0.5, dlnr.Exponential(1))
    return [dlnr.simulate(model, line(200), seed=k) for k in range(4)]


def test_one_patterns_result_holds_what_the_functions_give(cells, tmp_path, capsys):
    result = dlnr.analyse(cells[0], nsim=39, n_jobs=1, name="<cell>", progress=True)
    assert result.findings.equals(dlnr.findings(cells[0], 39))
    assert result.fits["hawkes"].params == dlnr.fit(dlnr.Hawkes(), cells[0]).params
    assert result.tests["poisson"].p_value == result.to_dict()["poisson_test"]["p_value"]
    assert result.figures["poisson_test"].axes[0].get_xlabel().startswith("r")
    printed = " ".join(str(result).split())
    assert all(statement in printed for statement in result.findings["statement"])
    page = pickle.loads(pickle.dumps(result)).save(tmp_path)
    assert json.loads((tmp_path / "results.json").read_text("utf-8")) == result.to_dict()
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == set(result.figures)
    assert {path.stem for path in tmp_path.glob("tables/*")} == set(result.tables)
    framed = re.fullmatch('<iframe [^>]* srcdoc="([^"]*)"></iframe>', result._repr_html_())
    assert html.unescape(framed[1]).startswith(page.read_text("utf-8"))
    steps = capsys.readouterr().err
    assert steps.index("complete randomness") < steps.index("rival cox") < steps.index("Drawing")


def test_a_model_has_one_p_value(cells):
    results = dlnr.analyse(cells[0], nsim=299, n_jobs=1).to_dict()
    assert results["rivals"]["fits"]["hawkes"]["check"] == results["residual_test"]
    assert results["rivals"]["fits"]["poisson"]["check"]["nsim"] < 299


def test_the_call_on_the_page_repeats_the_analysis(cells):
    first = dlnr.analyse(cells[1], seed=7, alpha=0.1, model="poisson", **QUICK).to_dict()
    assert eval(first["command"], {"dlnr": dlnr, "x": cells[1]}).to_dict() == first
    assert "--" not in json.dumps(first["conclusions"]["Residual test"])


def test_several_patterns_get_joint_fits_and_names_that_can_be_folders(cells, tmp_path):
    named = {"a/b": cells[0], "tables": cells[1], "tiny": cells[2][:1]}
    result = dlnr.analyse(named, **QUICK)
    assert list(result.failed) == ["tiny"]
    assert result.fits["hawkes"].each == ("mu",)
    assert result.fits["hawkes, one rate"].params == dlnr.fit(dlnr.Hawkes(), cells[:2]).params
    links = re.findall(r'href="\./(.*?)"', result.save(tmp_path).read_text("utf-8"))
    assert links == ["a_b/report.html", "tables-2/report.html"]
    assert all((tmp_path / link).is_file() for link in links)


def test_labels_make_a_comparison(cells):
    study = dlnr.Study(cells, list("aabb"), [1, 2, 3, 4], kind="segment")
    with pytest.warns(dlnr.DlnrWarning, match="no effect here"):
        result = dlnr.analyse(study, refit=True, **QUICK)
    with pytest.warns(dlnr.DlnrWarning, match="no p-value below"):
        direct = dlnr.compare_groups(study.patterns, study.group, study.subject, 19)
    assert result.tests["groups"].to_frame().equals(direct.to_frame())


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ("cell.swc", {}, "not a str. Read files"),
        ([], {}, "at least one pattern"),
        ([line(5)], {}, "must be a PointPattern"),
        (None, {"model": "hawks"}, "`model=` must be one of"),
        (None, {"n_jobs": 0}, "number of workers"),
    ],
)
def test_a_mistake_is_explained(x, options, message):
    with pytest.raises(dlnr.InputError, match=message):
        dlnr.analyse(x, **options)


def test_a_profile_becomes_the_rivals_baseline_and_explains_the_papers_steps():
    rng = np.random.default_rng(1)
    x = made_up.draw(made_up.pyramidal(rng), 0.4, [made_up.hump], rng)
    result = dlnr.analyse(x.with_mark("side", rng.choice(["pre", "post"], len(x))), 39, n_jobs=1)
    found = result.to_dict()
    assert found["rivals"]["baseline"] == ["the distance from the root", "the compartment"]
    assert "poisson" in found["rivals"]["adequate"]
    assert "That can explain the rejection" in found["conclusions"]["Poisson test"]
    assert "So that explains its lead" in found["conclusions"]["Fit"]
    assert (
        result.fits["hawkes"].params["alpha"]
        > 0.4
        > result.fits["hawkes + baseline"].params["alpha"]
    )
    assert (found["mark"], len(found["mark_findings"])) == ("side", 3)
    assert any("inputs and outputs" in text for text in found["warnings"])
    assert {"finding_trend", "finding_repels", "mark_branches_differ"} <= set(result.figures)


def test_without_a_profile_nothing_is_said_of_one(cells):
    found = dlnr.analyse(cells[0], 39, n_jobs=1).to_dict()
    assert (found["rivals"]["baseline"], found["mark"]) == ([], None)
    assert not re.search("baseline|explain", " ".join(found["conclusions"].values()))


def test_a_report_limits_the_threads_of_blas_only_while_it_runs(dendrite, monkeypatch):
    def threads(*_):
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    monkeypatch.setattr("dlnr.report.analysis.full_report", threads)
    before = threads()
    assert dlnr.analyse(dendrite) == {1}
    assert threads() == before
