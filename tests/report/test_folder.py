"""A folder holds one report at a time, and the user's own files."""

import json
from pathlib import Path

import pytest

import dlnr
from dlnr.report.output.folder import MANIFEST, check_writable, staged

FIRST = {"report.html": "1", "tables/a.csv": "1", "tables/b.csv": "1", "cell/report.html": "1"}
SECOND = {"report.html": "2", "tables/a.csv": "2", "figures/c.png": "2"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def save(folder, files):
    with staged(folder) as draft:
        put(draft, files)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_rerun_leaves_only_its_own_files_and_the_users(tmp_path):
    mine = {"notes.txt": "mine", "tables/mine.csv": "mine"}
    save(tmp_path, FIRST)
    put(tmp_path, mine)
    (tmp_path / "empty").mkdir()
    save(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND | mine
    assert {p.name for p in tmp_path.iterdir() if p.is_dir()} == {"tables", "figures", "empty"}


def test_files_that_the_user_changed_or_made_are_never_lost(tmp_path):
    save(tmp_path, FIRST)
    put(tmp_path, {"tables/a.csv": "edited", "tables/b.csv": "edited too", "figures/c.png": "mine"})
    with pytest.warns(dlnr.DlnrWarning) as said:
        save(tmp_path, SECOND)
    kept = {"tables/a.kept-1.csv": "edited", "tables/b.csv": "edited too"}
    assert contents(tmp_path) == SECOND | kept | {"figures/c.kept-1.png": "mine"}
    for name in ("a.kept-1.csv", "b.csv", "c.kept-1.png"):
        assert any(name in str(one.message) for one in said)


@pytest.mark.parametrize("error", [PermissionError, KeyboardInterrupt])
@pytest.mark.parametrize("step", range(9))
def test_a_failure_at_any_move_leaves_the_earlier_report_whole(tmp_path, monkeypatch, error, step):
    save(tmp_path, FIRST)
    before, replace, calls = sorted(tmp_path.rglob("*")), Path.replace, []

    def failing(source, target):
        calls.append(source)
        if len(calls) == step + 1:
            raise error(13, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(dlnr.InputError if error is PermissionError else error) as caught:
        save(tmp_path, SECOND)
    assert (contents(tmp_path), sorted(tmp_path.rglob("*"))) == (FIRST, before)
    if error is PermissionError:
        assert f"{calls[step].name}: Access is denied" in str(caught.value)
        assert ".draft" not in str(caught.value)


def test_a_folder_in_a_files_place_is_named(tmp_path):
    save(tmp_path, FIRST)
    (tmp_path / "figures/c.png").mkdir(parents=True)
    with pytest.raises(dlnr.InputError, match="c.png, since that is a folder"):
        save(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST


def test_a_failed_first_report_leaves_no_folder(tmp_path):
    check_writable(tmp_path / "new")
    with pytest.raises(ZeroDivisionError), staged(tmp_path / "new"):
        raise ZeroDivisionError
    assert list(tmp_path.iterdir()) == []


def test_a_list_of_files_reaches_nothing_outside_its_folder(tmp_path):
    save(tmp_path / "other", FIRST)
    listed = json.loads((tmp_path / "other" / MANIFEST).read_text())
    outside = {f"../other/{name}": digest for name, digest in listed.items()}
    outside |= {str(tmp_path / "other" / name): digest for name, digest in listed.items()}
    put(tmp_path / "here", {MANIFEST: json.dumps(outside)})
    save(tmp_path / "here", SECOND)
    assert contents(tmp_path / "other") == FIRST


def test_a_report_without_a_list_of_its_files_is_replaced_too(tmp_path):
    page = "Computed with dlnr 0.2.0"
    old = {"report.html": page, "results.json": '{"patterns": {"a": {}}}', "fit.dlnr": ""}
    old |= {"tables/rivals.csv": "", "a/report.html": page, "a/figures/points.png": ""}
    mine = {"tables/mine.csv": "", "b/report.html": page, "summary.csv": ""}
    put(tmp_path, old | mine)
    save(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND | mine
