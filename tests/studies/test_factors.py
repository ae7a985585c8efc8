"""A second factor is used or named, and cells' warnings are gathered by kind."""

import pickle

import pandas as pd
import pytest

import dlnr
from dlnr.errors import Caution
from dlnr.studies.study import gathered

BOTH = ["two_factors_design/cells.csv", "two_factors_flag/spines.csv"]


@pytest.fixture
def spines(cases):
    return pd.read_csv(cases / BOTH[1])


@pytest.mark.parametrize("name", BOTH)
def test_two_usual_factors_are_group_and_strata(read, cases, name):
    study = read(cases / name)
    assert study.factor_names == {"group": "treatment", "strata": "genotype"}
    truth = pd.read_csv(cases / name).groupby("mouse").first().loc[study.subject]
    assert study.group.tolist() == truth["treatment"].tolist()
    assert study.strata.tolist() == truth["genotype"].tolist()
    assert "'genotype' as the strata" in " ".join(study.notes)
    assert "was not used" not in " ".join(study.problems())


@pytest.mark.parametrize("name", BOTH)
def test_beside_a_named_group_the_other_factor_is_named_or_asked_for(read, cases, name):
    study = read(cases / name, "genotype")
    assert study.strata is None
    assert '`strata="treatment"`' in " ".join(study.problems())
    study = read(cases / name, "genotype", None, "TREATMENT")
    assert study.factor_names == {"group": "genotype", "strata": "treatment"}


def test_a_factor_under_any_header_is_named_and_numbered_dendrites_are_not(read, spines):
    spines = spines.rename(columns={"genotype": "Futter"})
    spines["dendrite"] = spines["distance"] // 50
    unused = [text for text in read(spines).problems() if "was not used" in text]
    assert len(unused) == 1 and '`strata="Futter"`' in unused[0]


def test_a_factor_that_repeats_the_group_or_is_constant_gives_no_strata(read, spines):
    study = read(spines.assign(genotype=spines["treatment"] + "!"))
    assert study.strata is None and "cannot be separated" in " ".join(study.problems())
    assert read(spines.assign(treatment="none")).factor_names == {"group": "genotype"}


def test_strata_need_a_group_and_a_column_of_their_own(read, spines):
    with pytest.raises(dlnr.InputError, match="another role"):
        read(spines, "genotype", None, "genotype")
    with pytest.raises(dlnr.InputError, match="second factor"):
        dlnr.Study(dlnr.read_pattern(spines), None, strata="genotype")
    study = dlnr.Study(dlnr.read_pattern(spines), "treatment", "mouse", "genotype")
    assert study.factor_names == {"group": "treatment", "strata": "genotype"}


def test_cell_types_within_mice_are_a_group(read):
    rows = [(m, kind, 1, 20, 3) for m in ("m0", "m1") for kind in "ab"]
    table = pd.DataFrame(rows, columns=["mouse", "celltype", "dendrite", "length", "distance"])
    assert '`group="celltype"`' in read(table).problems()[0]
    assert read(table, "celltype").group.tolist() == list("abab")


def test_bare_axons_are_one_paragraph_with_their_cells(read, cases):
    (text,) = read(cases / "design_axon_length/cells.csv").problems()
    assert text.startswith("5 cells ('c5', 'c6', 'c7', 'c8', 'c9')")
    assert "No point is on 'axon', which is 40% of the length" in text


def test_warnings_are_gathered_by_kind_and_plain_ones_by_text():
    said = {f"c{k}": [Caution("ties", f"{k} ties."), "Same.", f"Own {k % 8}."] for k in range(9)}
    ties, same, *own = gathered(pickle.loads(pickle.dumps(said)))
    assert ties.startswith("9 cells ('c0', ") and "and more" in ties
    assert ties.endswith("c0: 0 ties.") and same.endswith("c0: Same.")
    assert (len(own), own[-1]) == (8, "c7: Own 7.")
