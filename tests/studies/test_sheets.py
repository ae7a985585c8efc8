"""Tables of spines as labs keep them: with totals, merged cells, or a sheet for each animal."""

import pandas as pd
import pytest

import dlnr


@pytest.fixture
def book(cases, tmp_path):
    """Write the sheets of the eight mice, after a change."""

    def book(change):
        sheets = pd.read_excel(cases / "segments_sheet_per_mouse/spines.xlsx", sheet_name=None)
        with pd.ExcelWriter(path := tmp_path / "spines.xlsx") as writer:
            for name, frame in change(sheets).items():
                frame.to_excel(writer, sheet_name=name, index=False)
        return path

    return book


@pytest.mark.parametrize(
    "name",
    [
        "segments_total_row/spines.csv",
        "segments_merged_cells/spines.xlsx",
        "segments_sheet_per_mouse/spines.xlsx",
    ],
)
def test_each_layout_has_four_mice_and_eight_segments_in_each_group(read, cases, name):
    study = read(cases / name, "treatment", "mouse")
    groups = study.to_frame().groupby("group")
    assert (groups["subject"].nunique().tolist(), groups.size().tolist()) == ([4, 4], [8, 8])
    assert (groups["points"].sum() / groups["length"].sum()).tolist() == [0.4, 0.4]
    assert study.problems() == []


def test_a_group_that_sounds_like_a_total_keeps_its_empty_segments(read):
    rows = [("Total KO", 1, 2), ("Total KO", 1, 5), ("Total KO", 2, None), ("wt", 1, 3)]
    table = pd.DataFrame([*rows, ("Mean ± SD", None, None)], columns=["group", "dendrite", "pos"])
    assert read(table, length=9).to_frame()["points"].tolist() == [2, 0, 1]


def test_the_sheets_name_the_animals_where_no_column_does(read, book):
    def change(sheets):
        sheets["m3"] = sheets["m3"].rename(columns=str.title).iloc[:, ::-1]
        without = {
            k: v.drop(columns=["mouse", "Mouse"], errors="ignore") for k, v in sheets.items()
        }
        return without | {"Notes": pd.DataFrame({"note": ["Perfused in May"]})}

    study = read(book(change), subject="sheet")
    assert study.subject.tolist() == [f"m{k // 2}" for k in range(16)]
    assert set(study.to_frame()["points"]) == {8}
    assert "sheet 'Notes' has no distances" in study.problems()[0]


def test_a_column_of_one_sheet_is_blank_in_the_others(read, book):
    study = read(book(lambda s: s | {"m2": s["m2"].assign(size=range(16))}))
    assert [x.marks["size"].count() for x in study.patterns[3:7]] == [0, 8, 8, 0]
    assert "'size' is missing from the sheets 'm0'" in study.problems()[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s | {"all": pd.concat(s)}, "also on other sheets"),
        (lambda s: s | {"m2": s["m2"].assign(distance_um=99)}, "sheet 'm2', row 2: .* off its"),
        (lambda s: s | {"m2": s["m2"].rename(columns={"length_um": "length_mm"})}, "and units"),
    ],
)
def test_sheets_that_do_not_go_together_are_refused(read, book, change, message):
    with pytest.raises(dlnr.InputError, match=message):
        read(book(change))


def test_a_table_of_distances_without_spines_counts_in_a_design(read, tmp_path):
    (tmp_path / "a.csv").write_text("dendrite,length,distance\n1,20,\n")
    (tmp_path / "b.csv").write_text("dendrite,length,distance\n1,20,4\n")
    (tmp_path / "cells.csv").write_text("file,group\na.csv,x\nb.csv,y\n")
    assert read(tmp_path / "cells.csv").to_frame()["points"].tolist() == [0, 1]
