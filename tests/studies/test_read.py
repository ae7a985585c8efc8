from pathlib import Path

import pandas as pd
import pytest

import dlnr

DATA = Path(__file__).parents[2] / "data/study"


def test_a_design_reads_alike_from_a_file_and_a_frame_in_any_worker(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    from_file = dlnr.read_study(DATA / "cells.csv", unit="µm", max_distance=9, n_jobs=2)
    monkeypatch.chdir(DATA)  # The workers were started elsewhere.
    design = pd.read_csv("cells.csv")
    from_frame = dlnr.read_study(design, unit="µm", max_distance=9, n_jobs=2)
    assert from_frame.patterns == from_file.patterns
    assert from_frame.patterns[3] == dlnr.read_pattern(
        *design.iloc[3, :2], unit="µm", max_distance=9
    )
    assert from_frame.group.tolist() == design["group"].tolist()
    assert from_frame.subject.tolist() == design["subject"].tolist()


def test_a_table_of_spines_has_a_segment_for_each_dendrite_of_each_mouse():
    spines = pd.read_csv(DATA / "spines.csv")
    study = dlnr.read_study(spines)
    counts = spines.groupby(["mouse", "dendrite"], sort=False)["distance_um"].count()
    assert study.kind == "segment"
    assert study.to_frame()["points"].tolist() == counts.tolist()
    assert study.subject.tolist() == counts.index.get_level_values("mouse").tolist()
    assert study.to_frame().equals(dlnr.read_study(DATA / "spines.csv", "treatment").to_frame())


def test_a_cell_that_cannot_be_read_is_named(monkeypatch):
    monkeypatch.chdir(DATA)
    design = pd.read_csv("cells.csv").head(3).replace({"m01b.csv": "lost.csv"})
    with pytest.warns(dlnr.DlnrWarning, match="m01b was left out.*lost.csv"):
        study = dlnr.read_study(design, max_distance=9, n_jobs=1)
    assert (study.names, list(study.failed)) == (("m01a", "m02a"), ["m01b"])
    assert "lost.csv" in str(study)


def test_a_mistaken_option_is_one_error():
    with pytest.raises(dlnr.InputError, match="Did you mean `unit=`"):
        dlnr.read_study(DATA / "cells.csv", units="µm")


def test_the_order_of_categories_is_kept(dendrite):
    groups = pd.Categorical(["treated", "control"], ["control", "treated"])
    study = dlnr.Study({"a": dendrite, "b": dendrite}, groups)
    assert list(study.group.cat.categories) == ["control", "treated"]
    assert study.group.to_dict() == {"a": "treated", "b": "control"}
