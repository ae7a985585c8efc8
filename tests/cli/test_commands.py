import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dlnr
from dlnr.io.context.options import Options
from dlnr.r import second_order as spatstat
from dlnr.report import catalogue
from dlnr.report.output.document import Document

QUICK = "--nsim 39 --jobs 1 --no-rivals"
RIVER = "river.geojson fish.csv --root 500000,6600000 --direction toward --tolerance 1"


def test_help_needs_none_of_the_heavy_libraries():
    code = "import sys, dlnr.cli; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_help_has_examples_and_names_every_model_and_reading_option(run):
    for command in ("analyse", "fit", "simulate", "convert", "crosscheck", "study", "doctor"):
        assert f"  dlnr {command}" in run(f"{command} --help").out
    shown = "".join(run("fit --help").out.split())
    assert all(name in shown for name in catalogue.MODELS)
    flags = set(re.findall("--([a-z-]+)", run("convert --help").out))
    assert {name.replace("_", "-") for name in Options.__annotations__} <= flags


def test_the_dendrite_analysis_without_r(run, without_r):
    text = run("analyse dendrite --nsim 199 --out report").text
    results, page = (
        json.loads(Path("report/results.json").read_text()),
        Path("report/report.html").read_text(),
    )
    assert results["fits"]["hawkes"]["log_likelihood"] == pytest.approx(-1231.533813)
    assert results["poisson_test"]["curves"][0]["outside"][0]["side"] == "above"
    assert results["command"] == "dlnr analyse dendrite --nsim 199 --out report"
    for phrase in (
        "Complete randomness is rejected",
        "another neuron",
        "R is not available",
        "To add R",
    ):
        assert phrase in text
        assert phrase in page
    assert page.count('src="data:image/png') == 15
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert dlnr.load("report/fit.dlnr").params == results["fits"]["hawkes"]["params"]


@pytest.mark.r
@pytest.mark.slow
def test_both_engines_write_the_same_report(run):
    ours, theirs = (
        json.loads(run(f"analyse streets.rds --root 0 {QUICK} --engine {engine} --json").out)
        for engine in ("built-in", "r")
    )
    assert theirs["poisson_test"]["curves"][0]["engine"] == "spatstat"
    for test in ("poisson_test", "residual_test"):
        assert ours[test]["p_value"] == pytest.approx(theirs[test]["p_value"])
    assert [one["agrees"] for one in ours["r_checks"]][:2] == [True, True]


def test_random_points_are_not_called_clustered(run, without_r):
    run("simulate cell.swc --model poisson --set rate=0.1 --out random.dlnr")
    text = run(f"analyse random.dlnr {QUICK}").text
    assert "Complete randomness is not rejected" in text
    assert "fits no better" in text or "no conclusion is drawn" in text
    assert "Points cluster" not in text


@pytest.mark.slow
def test_several_models_are_compared_and_one_that_cannot_fit_is_explained(run, without_r):
    models = "--model self-correcting,hawkes --model multitype-hawkes --mark species"
    results = json.loads(run(f"analyse {RIVER} {models} {QUICK} --json").out)
    assert list(results["fits"]) == ["poisson", "hawkes", "multitype-hawkes"]
    assert "single root" in results["failed_fits"]["self-correcting"]
    assert results["chosen_model"] == pd.read_csv("report/tables/models.csv")["model"][0]


def test_a_bad_file_does_not_stop_a_batch(run, without_r):
    for name in ("a", "b", "bad"):
        shutil.copy("cell.swc", f"{name}.swc")
        shutil.copy("spines.csv", f"{name}.csv")
    Path("bad.swc").write_text("1 1 0 0 0 1 -1\n2 3 0 0 1 1 7\n")
    done = run(f"analyse a.swc bad.swc b.swc --points {{stem}}.csv {QUICK} --json", code=1)
    results = json.loads(done.out)
    assert (list(results["patterns"]), list(results["failed"])) == (["a", "b"], ["bad"])
    single, pooled = (
        part["fits"]["hawkes"] for part in (results["patterns"]["a"], results["pooled"])
    )
    assert pooled["log_likelihood"] == pytest.approx(2 * single["log_likelihood"])
    assert pd.read_csv("report/tables/patterns.csv")["name"].tolist() == ["a", "b", "bad"]
    assert Path("report/b/report.html").exists()
    own = results["own_rates"]["fits"]["hawkes"]
    assert own["own"]["b"]["mu"] == pytest.approx(single["params"]["mu"], rel=1e-4)
    page = Path("report/report.html").read_text()
    assert (
        page.index("with a rate for each") < page.index("Each pattern<") < page.index("one rate<")
    )
    assert dlnr.load("report/fit_each.dlnr").each == ("mu",)


def test_users_text_stays_text(run, without_r):
    table = pd.read_csv("spines.csv")
    table["type"] = np.where(table["type"] == "thin", "<script>$x^$</script>", "=1+1")
    table.to_csv("<b>.csv", index=False)
    run(f"analyse cell.swc <b>.csv --model multitype-hawkes {QUICK}")
    page = Path("report/report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>.csv" not in page
    assert ",=1+1" not in Path("report/tables/points.csv").read_text()


def test_an_interrupted_run_leaves_the_earlier_report_whole(run, without_r, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in Path("report").rglob("*") if path.is_file()}

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    run(f"analyse streets.rds --root 0 {QUICK}")
    before = contents()
    monkeypatch.setattr(Document, "write", interrupt)
    run(f"analyse streets.rds --root 0 --seed 2 {QUICK}", code=130)
    assert contents() == before


def test_fit_prints_json_and_its_file_drives_a_simulation(run):
    found = json.loads(run("fit dendrite --set kappa=0.0425737 --json --profile --out f.dlnr").out)
    assert (found["n_points"], round(found["total_length"], 3)) == (566, 1933.653)
    assert found["params"]["alpha"] == pytest.approx(0.596433, rel=1e-5)
    assert list(found["stderr"]) == list(found["profile_intervals"]) == ["mu", "alpha"]
    run("simulate dendrite --model f.dlnr --seed 3 --method ogata --out s.dlnr")
    fit = dlnr.load("f.dlnr")
    assert dlnr.load("s.dlnr") == dlnr.simulate(fit.model, fit.pattern.network, "ogata", 3)


@pytest.mark.parametrize(
    "name", ["a.dlnr", "a.csv", "a.xlsx", "a.gpkg", pytest.param("a.rds", marks=pytest.mark.r)]
)
def test_converting_changes_no_fit(run, name):
    run(f"convert {RIVER} --out {name}")
    before, after = (json.loads(run(f"fit {source} --json").out) for source in (RIVER, name))
    assert after["params"] == pytest.approx(before["params"], rel=1e-6)


@pytest.mark.r
@pytest.mark.slow
def test_crosscheck_exits_non_zero_on_disagreement(run, monkeypatch):
    assert "The engines agree" in run("crosscheck streets.rds --root 0 --nsim 19 --jobs 1").out
    right = spatstat.pair_correlation
    monkeypatch.setattr(spatstat, "pair_correlation", lambda x, *a, **k: right(x[::2], *a, **k))
    assert "DISAGREE" in run("crosscheck streets.rds --root 0 --nsim 19 --jobs 1", code=1).out


@pytest.mark.slow
def test_the_study_keeps_and_counts_every_fit(run):
    text = run("study --network right --sizes 2 --runs 30 --jobs 1").text
    table = pd.read_csv("study/estimates.csv")
    assert len(table) == 30 * 2 * (3 + 3 + 2 + 2)
    assert set(table["status"]) > {"converged"}
    assert "too few points" in text
    assert len(list(Path("study/figures").glob("*.png"))) == 5


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("analyse nothing.swc", 2, "nothing.swc"),
        ("analyse cell.swc", 2, "no points on cell.swc"),
        ("analyse dendrite --nsim 5", 2, "Too few simulations"),
        ("analyse dendrite --model hawks", 2, "must be one of"),
        ("analyse dendrite --out cell.swc", 2, "Cannot write"),
        ("analyse dendrite --engine r", 3, "needs R and spatstat"),
        ("crosscheck dendrite", 3, "needs R and spatstat"),
        ("fit dendrite --select type=thin,stubby", 2, "No points are left"),
        ("fit dendrite --out fit.json", 2, "use --json"),
        ("fit dendrite --set beta=1", 2, "no parameter 'beta'"),
        ("fit dendrite --set mu=much", 2, "takes numbers"),
        ("fit cell.swc spines.csv --point-scale 0,5", 2, "`--point-scale` takes a number"),
        ("simulate dendrite --out s.csv", 2, "--set mu=..."),
        ("simulate dendrite --set mu=1 --set alpha=9 --set kappa=9 --out s.csv", 2, "explodes"),
        ("convert cell.swc spines.csv --out spines.csv", 2, "would replace the input"),
    ],
)
def test_a_mistake_gets_a_message_and_an_exit_code(run, without_r, line, code, message):
    assert message in run(line, code).err
    assert not Path("report").exists()


def test_the_doctor_reports_a_missing_r(run, without_r):
    assert "unset R_HOME" in run("doctor", code=3).out


def test_a_rare_type_is_left_out_of_the_residual_test_with_a_note(run, without_r):
    table = pd.read_csv("spines.csv")
    table.loc[0, "type"] = "odd"
    table.to_csv("spines.csv", index=False)
    text = run(f"analyse cell.swc spines.csv --model multitype-hawkes {QUICK}").text
    assert "too few points to test are left out: odd" in text


def test_two_workbooks_are_two_patterns_with_a_pooled_fit(run, without_r):
    for seed in (1, 2):
        run(f"simulate cell.swc --model poisson --set rate=0.1 --seed {seed} --out s{seed}.xlsx")
    results = json.loads(run(f"analyse s1.xlsx s2.xlsx {QUICK} --json").out)
    assert list(results["patterns"]) == ["s1", "s2"]
    assert len(dlnr.load("report/fit.dlnr").patterns) == 2


def test_a_unit_that_is_assumed_is_pointed_out(run):
    assert "states no unit" in run("fit cell.swc spines.csv --unit mm --out mm.dlnr").err
    assert "the fit's, mm" in run("simulate cell.swc --model mm.dlnr --out s.dlnr").err
    assert "fit's" not in run("simulate cell.swc --unit mm --model mm.dlnr --out s.dlnr").err


def test_the_least_possible_p_value_is_not_called_narrow(run, without_r):
    results = json.loads(run("analyse dendrite --nsim 19 --no-rivals --jobs 1 --json").out)
    assert "(p = 0.05, the least with 19 simulations)" in results["conclusions"]["Poisson test"]


def test_a_compartment_without_points_is_pointed_out(run):
    assert "No point is on" in run("fit cell.swc spines.csv").err
    assert "No point is on" not in run("fit cell.swc spines.csv --compartments dendrite").err


def test_json_is_valid_in_any_code_page(run):
    spines = pd.read_csv("spines.csv").replace({"thin": "tenký"})
    spines.to_csv("spines.csv", index=False)
    command = "fit cell.swc spines.csv --unit µm --model multitype-hawkes --json"
    printed = subprocess.check_output(
        [sys.executable, "-m", "dlnr", *command.split()],
        env=os.environ | {"PYTHONIOENCODING": "cp932"},
    )
    for encoding in ("utf-8", "cp932"):
        found = json.loads(printed.decode(encoding))
        assert (found["unit"], "mu[tenký]" in found["params"]) == ("µm", True)
