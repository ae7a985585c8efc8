import json
import re
from pathlib import Path

import pandas as pd
import pytest

import dlnr

CASES = Path(__file__).parents[1] / "studies/cases"
SEGMENTS = "analyse study/spines.csv --jobs 1 --group treatment"


def design(rows, **changes):
    """A smaller design, in another folder than the cells."""
    table = pd.read_csv("study/cells.csv").iloc[rows].reset_index(drop=True)
    table[["network", "points"]] = "../study/" + table[["network", "points"]]
    Path("plans").mkdir()
    table.assign(**changes).to_csv("plans/cells.csv", index=False)
    return "analyse --design plans/cells.csv --jobs 1"


def test_a_table_of_spines_gives_what_the_library_does(run):
    results = json.loads(run(f"{SEGMENTS} --subject MOUSE --json").out)
    x, extra = dlnr.read_pattern("study/spines.csv"), ["type_density"]
    table = dlnr.compare_groups(x, "treatment", "mouse", 4999, extra=extra)
    for name, row in table.to_frame().iterrows():
        assert results["comparison"][name]["statement"] == row["statement"]
    spines = pd.read_csv("study/spines.csv")
    rows = pd.read_csv("report/tables/patterns.csv")
    assert len(rows) == spines.groupby(["mouse", "dendrite"]).ngroups
    assert (rows["points"] == 0).sum() == spines["distance_um"].isna().sum() > 0
    page = Path("report/report.html").read_text()
    assert page.index("<table") < page.index("<img") < page.index("The groups differ in clustering")
    assert "all 1,716 permutations of whole subjects" in page


def test_reused_names_stay_apart_and_a_segment_without_a_group_is_named(run):
    spines = pd.read_csv("study/spines.csv").rename(columns={"mouse": "tag", "treatment": "arm"})
    spines.loc[(spines["tag"] == "m01") & (spines["dendrite"] == 2), "arm"] = None
    spines["arm"] = spines["arm"].replace("treated", "<b>$x^$")
    spines.to_csv("own.csv", index=False)
    done = run("analyse own.csv --group arm --subject tag --nsim 99 --jobs 1 --json", code=1)
    results = json.loads(done.out)
    assert (len(results["patterns"]), list(results["failed"].values())) == (103, ["It has no arm."])
    assert "<b>$" not in Path("report/report.html").read_text()


def test_without_subjects_the_command_says_so(run):
    assert "taken as independent" in run(f"{SEGMENTS} --nsim 99").text


def test_a_failing_cell_is_named_and_an_empty_one_counts(run):
    command = design([0, 2, 4, 6, 12, 14, 16])
    Path("study/m01a.swc").write_text("1 1 0 0 0 1 -1\n2 3 0 0 1 1 7\n")
    Path("study/m07a.csv").write_text("x,y,z,type\n")
    text = run(f"{command} --nsim 39", code=1).text
    assert "incomplete, since 1 cell could not be used: 'm01a'" in text
    assert "no p-value below 0.1 is possible" in text
    results = json.loads(Path("report/results.json").read_text())
    assert results["patterns"]["m07a"]["density"] == 0
    assert "m01a" in results["methods"]
    links = re.findall(r'href="\./(.*?)"', Path("report/report.html").read_text())
    assert links == [f"m0{k}a/report.html" for k in (2, 3, 4, 8, 9)]
    assert all(Path("report", link).exists() for link in links)


def test_cells_are_kept_when_no_comparison_is_possible(run):
    text = run(f"{design([0, 12])} --nsim 39", code=2).text
    assert "There is no comparison. There is only one subject" in text
    assert Path("report/m07a/report.html").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyse", "either the files"),
        ("analyse dendrite --design study/cells.csv", "either the files"),
        ("analyse study/spines.csv --subject mouse", "with --group"),
        ("analyse study/spines.csv --group diet", "`--group` names 'diet'"),
        ("analyse dendrite --group diet", "with --design"),
        ("analyse --design study/spines.csv", "is no design"),
        ("analyse --design study/cells.csv --group diet", "`--group` names 'diet'"),
    ],
)
def test_mistakes_are_explained(run, line, message):
    assert message in run(line, code=2).err
    assert not Path("report").exists()


def test_a_design_with_a_repeated_or_unlabelled_cell_is_refused(run):
    command = design([0, 1, 1], group=["a", None, "b"])
    assert "every row needs one" in run(command, code=2).err
    pd.read_csv("plans/cells.csv").assign(group="a").to_csv("plans/cells.csv", index=False)
    assert "List each cell once" in run(command, code=2).err


def test_reports_that_fail_are_named_and_their_cells_are_still_compared(run, without_r):
    options = "--full-reports --model self-correcting --direction toward --root 1 --nsim 19"
    done = run(f"{design([0, 2, 12, 14])} {options}", code=1)
    assert "with a short page only: 'm01a', 'm02a', 'm07a', 'm08a'" in done.text
    assert "single root" in done.text
    results = json.loads(Path("report/results.json").read_text("utf-8"))
    assert len(results["failed_reports"]) == 4
    assert results["comparison"]["density"]["p_value"] > 0
    assert "single root" in Path("report/report.html").read_text("utf-8")
    assert Path("report/m01a/report.html").exists()


def test_python_gives_what_the_command_does(run):
    printed = run(f"{design([0, 2, 12, 14])} --nsim 19 --max-distance 9").out
    study = dlnr.read_study("plans/cells.csv", max_distance=9, n_jobs=1)
    result = dlnr.analyse(study, nsim=19, n_jobs=1)
    result.save("mine")
    assert printed == f"{result}\nReport: {Path('report/report.html')}\n"
    ours, theirs = (
        {path.relative_to(top): path.read_bytes() for path in Path(top).rglob("*.*")}
        for top in ("mine", "report")
    )
    assert ours.keys() == theirs.keys()
    differing = {path.name for path in ours if ours[path] != theirs[path]}
    assert differing == {"report.html", "results.json", ".dlnr-files.json"}  # They hold the call.
    saved = json.loads(ours[Path("results.json")])
    assert saved == result.to_dict()
    assert saved["comparison"] == json.loads(theirs[Path("results.json")])["comparison"]
    assert (
        result.findings.loc[("m01a", "trend"), "statement"].encode()
        in ours[Path("m01a/results.json")]
    )


def found(results):
    return [name for name, row in results["comparison"].items() if row["found"]]


def test_of_two_factors_only_the_genotype_has_an_effect(run):
    command = f"analyse {CASES}/two_factors_flag/spines.csv --subject mouse --jobs 1 --json"
    results = json.loads(run(f"{command} --group genotype --group treatment").out)
    assert (found(results), found(results["second_factor"])) == (["density"], [])
    assert results["factors"] == {"group": "genotype", "strata": "treatment"}
    assert "Treatment, within each level of genotype" in Path("report/report.html").read_text(
        "utf-8"
    )
    assert "at most two factors" in run(f"{command} --group a --group b --strata c", code=2).err


def test_cell_types_in_four_mice_differ_within_them(run):
    command = f"analyse {CASES}/cell_types_in_four_mice/spines.csv --group celltype --subject mouse"
    assert "`--permute patterns` shuffles" in run(f"{command} --nsim 39 --jobs 1").text
    results = json.loads(run(f"{command} --permute patterns --nsim 999 --jobs 1 --json").out)
    assert found(results) == ["density"]
    assert results["comparison"]["density"]["p_adjusted"] < 0.01
    assert results["paired"]["comparison"]["density"]["verdict"] == "study too small"


@pytest.mark.slow
def test_bare_axons_reach_the_top_of_the_page_and_the_terminal(run):
    text = run(f"analyse --design {CASES}/design_axon_length/cells.csv --nsim 299 --jobs 1").text
    page = Path("report/report.html").read_text("utf-8")
    assert re.search(r"Note: 5 cells \(.*?\) have a warning like that of .*?axon", text)
    assert "Compartments without points make up" in text
    assert page.index("have a warning like") < page.index("<img")


def test_nodes_of_unequal_spacing_give_no_claim_about_pairs():
    with pytest.warns(dlnr.DlnrWarning):
        study = dlnr.read_study(CASES / "ties_in_design/cells.csv", unit="µm", n_jobs=1)
    table = dlnr.compare_groups(study.patterns, study.group, study.subject).to_frame()
    assert table["verdict"].tolist() == ["no clear difference", *["withheld"] * 3]


def test_cells_without_figures_have_the_same_findings(run):
    command, files = design([0, 2, 12, 14]), {}
    for flag in ("--cell-figures", "--no-cell-figures"):
        run(f"{command} --nsim 39 {flag}")
        cell = Path("report/m01a")
        files[flag] = json.loads((cell / "results.json").read_text())["findings"]
        has_figures = flag == "--cell-figures"
        assert ("<img" in (cell / "report.html").read_text()) == has_figures
        assert (cell / "figures/points.pdf").exists() == has_figures
        assert (cell / "figures/finding_trend.png").exists() == has_figures
    assert files["--cell-figures"] == files["--no-cell-figures"]
