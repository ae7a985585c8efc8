"""Labels are text as typed, in designs, tables of spines and marks."""

import shutil

import pandas as pd
import pytest

import dlnr

LINE = dlnr.Network(None, [[0, 1]], [10])
GROUPS = ["NA", "None", "V", "nan", "TRUE", "AA", "Aa"]
MICE = ["1.10", "1.1", "1e3", "1000", "1.05", "1.5", "NA"]


@pytest.fixture
def folder(cases, tmp_path):
    return shutil.copytree(cases / "design_xlsx", tmp_path / "study")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("is_design", [True, False])
def test_no_label_passes_through_a_number_or_a_missing_value(read, folder, suffix, is_design):
    files = {"network": "cell.swc", "points": [f"c{k}.csv" for k in range(7)]}
    columns = files if is_design else {"dendrite": 1, "length": 9, "distance": 2}
    table, path = pd.DataFrame({"group": GROUPS, "mouse": MICE, **columns}), folder / f"t.{suffix}"
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    study = read(path)
    assert (study.group.tolist(), study.subject.tolist()) == (GROUPS, MICE)


def test_a_mark_called_na_is_a_type_and_can_be_selected(tmp_path):
    (path := tmp_path / "a.csv").write_text("edge,offset,type\n0,1,NA\n0,2,None\n0,3,\n0,4,None\n")
    assert dlnr.read_pattern(LINE, path).marks["type"].fillna("").tolist()[:3] == ["NA", "None", ""]
    assert dlnr.read_pattern(LINE, path, select={"type": "NA"}).offset.tolist() == [1]


def test_a_design_in_a_workbook_reads_as_its_text_does(read, folder):
    expected, design = read(folder / "cells.csv"), pd.read_csv(folder / "cells.csv")
    with pd.ExcelWriter(path := folder / "two.xlsx") as book:
        design.head(2).to_excel(book, sheet_name="pilot", index=False)
        design.to_excel(book, sheet_name="final", index=False, startrow=2)
    with pd.ExcelWriter(noted := folder / "noted.xlsx") as book:
        pd.DataFrame({"Read me": ["Perfused in May"]}).to_excel(book, index=False)
        design.to_excel(book, sheet_name="final", index=False)
    for study in (read(folder / "cells.xlsx"), read(path, sheet="final"), read(noted)):
        assert study.to_frame().equals(expected.to_frame())
        assert study.problems() == []
    with pytest.raises(dlnr.InputError, match="'pilot', 'final'.*`sheet=`"):
        read(path)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Tracing file,Spines File,Treatment group,Mouse ID", {}),
        ("Datei,Dornen,group,rat", {"columns": {"network": "Datei", "points": "dornen"}}),
    ],
)
def test_a_design_may_spell_its_headers_otherwise(read, folder, header, options):
    rows = (folder / "cells.csv").read_text().partition("\n")[2]
    (folder / "other.csv").write_text(f"My study\n{header}\n{rows}")
    study = read(folder / "other.csv", **options)
    assert study.to_frame().equals(read(folder / "cells.csv").to_frame())


def test_a_group_named_like_a_header_is_a_group(read, cases):
    assert read(cases / "design_group_V/cells.csv").group.tolist() == list("VVVVDDDD")


def test_a_design_takes_an_encoding(read, cases):
    assert read(cases / "design_encoding/cells.csv", encoding="cp1250").group.iloc[-1] == "léčba"


def test_three_mice_against_three_stay_so(read, cases):
    study = read(cases / "design_subject_case/cells.csv")
    assert study.subject.groupby(study.group).nunique().tolist() == [3, 3]
    assert "'m1' and 'M1'" in study.notes[0] and "'4' and '04'" in study.notes[0]


def test_labels_that_differ_in_punctuation_stay_apart_with_a_warning(read, folder):
    (path := folder / "cells.csv").write_text(path.read_text().replace("m1", "m-0"))
    study = read(path)
    assert study.subject.nunique() == 8
    assert "both 'm0' and 'm-0'" in study.problems()[0]


def test_types_are_spelled_alike_in_all_cells(read, cases):
    study = read(path := cases / "design_type_case/cells.csv")
    assert {kind for x in study.patterns for kind in x.marks["type"]} == {"thin", "mushroom"}
    assert "'thin' and 'Thin'" in study.notes[0]
    thin = [(x.marks["type"] == "thin").sum() for x in study.patterns]
    assert read(path, select={"type": "thin"}).to_frame()["points"].tolist() == thin


def test_a_study_merges_names_numbers_and_categories_and_drops_the_stale_warning():
    marks = [
        {"type": ["a", "A", "01"]},
        {"Type": [1, 1, 2]},
        {"type": pd.Categorical(["A", "2", "A"], ["A", "2"])},
    ]
    cells = [dlnr.read_data(LINE, pd.DataFrame(m).assign(edge=0, offset=[0, 2, 3])) for m in marks]
    assert "both 'a' and 'A'" in cells[0].warnings[0]
    study = dlnr.Study(cells, ["wt", "WT", "ko"])
    types = [x.marks["type"].tolist() for x in study.patterns]
    assert types == [["a", "a", "01"], ["01", "01", "2"], ["a", "2", "a"]]
    assert (study.group.tolist(), study.problems()) == (["wt", "wt", "ko"], [])
