"""Imaris's statistics and Neurolucida's workbooks, where they give lengths and distances."""

import pandas as pd
import pytest

from dlnr.errors import InputError
from dlnr.io.read import read_data

DISTANCE = "Spine Attachment Pt Distance"


@pytest.fixture
def imaris(write):
    def imaris(*statistics):
        rows = [f"{v},{x},um,{v.split()[0]},1,{owner},{id}," for v, x, owner, id in statistics]
        header = "Variable,Value,Unit,Category,Time,FilamentID,ID,"
        return read_data(write("a.csv", "\n".join([header, *rows])))

    return imaris


@pytest.fixture
def workbook(cases, tmp_path):
    def workbook(trees=None, **changes):
        spines = pd.read_excel(cases / "nl360_workbook/cell.xlsx", "Spine Details").assign(
            **changes
        )
        with pd.ExcelWriter(path := tmp_path / "cell.xlsx") as book:
            spines.to_excel(book, sheet_name="Spine Details - Automatic", index=False)
            if trees:
                frame = pd.DataFrame(trees, columns=["Tree", "Order", "Length total(µm)"])
                frame[["a", "b"]] = 0
                headers = [*frame.columns[:3], "mean", "mean"]
                frame.to_excel(book, sheet_name="Each Tree-Dendrite", index=False, header=headers)
        return read_data(path)

    return workbook


def test_imaris_statistics_alone_are_a_segment(read_case):
    reading = read_case("imaris_statistics_alone", "stats.csv")
    x = reading.pattern
    assert (x.network.total_length, x.network.unit, x.offset.tolist()) == (30, "µm", [4, 11, 25])
    assert reading.warnings == ()


def test_unattached_spines_and_forked_filaments_are_left_out_with_a_warning(imaris):
    lengths = [("Dendrite Length", 30, 1, 1), ("Dendrite Length", 12, 2, 2)]
    fork = [("Dendrite Length", 9, 3, k) for k in (3, 4, 5)] + [(DISTANCE, 14, 3, 10)]
    spines = [(DISTANCE, 4, 1, 11), (DISTANCE, 0, 1, 12), (DISTANCE, 0, 8, 13)]
    reading = imaris(*lengths, *fork, *spines, ("Spine Volume", 0.5, 1, 11))
    x = reading.pattern
    assert (x.network.lengths.tolist(), x.offset.tolist()) == ([30, 12], [4])
    assert x.marks.to_dict("list") == {"Spine Volume": [0.5]}
    assert "Left out 2 of 4 spines" in reading.warnings[0]
    assert "forked trees '3'" in reading.warnings[1]
    with pytest.raises(InputError, match="Every tree .* is forked"):
        imaris(*fork)


def test_the_dendrites_own_count_says_whether_spines_are_missing(imaris):
    def dendrite(spines):
        return ("Dendrite Length", 30, 1, 1), ("Dendrite No. Spines", spines, 1, 1)

    assert imaris(*dendrite(1), (DISTANCE, 0, 1, 12)).pattern.offset.tolist() == [0]
    bare = imaris(*dendrite(0)).pattern
    assert (len(bare), bare.network.total_length) == (0, 30)
    with pytest.raises(InputError, match="counts more spines"):
        imaris(*dendrite(2))


def test_a_neurolucida_workbook_has_its_lengths_on_another_sheet(read_case):
    x = read_case("nl360_workbook", "cell.xlsx").pattern
    assert (x.network.lengths.tolist(), x.network.unit) == ([20, 30], "µm")
    assert (x.edge.tolist(), x.offset.tolist()) == ([0, 0, 1, 1, 1], [2, 9, 4, 11, 25])
    assert x.marks["Spine Type"].tolist()[:2] == ["thin", "stubby"]


def test_a_tree_without_spines_counts_and_a_forked_one_does_not(workbook):
    reading = workbook([(1, 1, 5), (1, 2, 15), (2, 1, 30), (3, 1, 7), ("Total", None, 57)])
    assert (reading.pattern.network.lengths.tolist(), len(reading.pattern)) == ([30, 7], 3)
    assert "forked trees '1'" in reading.warnings[0]
    assert "trees without spines is missing" in workbook().warnings[0]
    with pytest.raises(InputError, match="Every tree .* is forked"):
        workbook(**{"Branch Order": 2})
    with pytest.raises(InputError, match="row 4: .* no tree of that name"):
        workbook([(1, 1, 20)])


def test_a_forked_tree_given_as_a_segment_shows_by_its_empty_end(read_case, cases):
    (warning,) = read_case("branched_tree_as_segment", "spines.csv").warnings
    assert "the last 45% of every segment is empty" in warning
    table = pd.read_csv(cases / "branched_tree_as_segment/spines.csv")
    table.loc[table["Tree"] > 1, "Length(µm)"] = 56
    assert "of 1 segment is empty" in read_data(table).warnings[0]
    assert read_data(table[table["Tree"] > 1]).warnings == ()
