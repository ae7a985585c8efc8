"""A folder that holds the files of exactly one report, beside the user's own."""

import hashlib
import json
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from dlnr.errors import DlnrWarning, InputError
from dlnr.phrases import listing
from dlnr.report.output.unlisted import unlisted_files

MANIFEST = ".dlnr-files.json"  # The SHA-256 of each file of the report, by its relative path.
_DRAFT = ".draft-"


def check_writable(folder: Path) -> None:
    """Refuse, before a long analysis, a folder in which it could not be saved."""
    with _naming_the_file(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=existing):
            pass
        for name in _earlier_files(folder):
            # Windows refuses this, as it does a replacement, while another program holds the file.
            if (folder / name).stat().st_mode & 0o200:
                (folder / name).open("r+b").close()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty draft folder, whose files replace the report in `folder` after the block.

    Either all files are replaced or none is. The earlier report's other files are removed. A file
    that dlnr did not write, or that was changed since, is never removed or overwritten.
    """
    with _naming_the_file(folder):
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        scratch = folder / Path(tempfile.mkdtemp(prefix=_DRAFT, dir=folder)).name
        draft, moved = scratch / "new", list[tuple[Path, Path]]()
        try:
            draft.mkdir()
            yield draft
            moves, remarks = _plan(draft, folder, scratch / "old")
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                moved.append((source, target))
                source.replace(target)
        except BaseException:
            for source, target in reversed(moved):
                if not source.exists():
                    target.replace(source)
            # This is not reached if a file could not be put back, so the draft then keeps it.
            _clean_up(scratch, moved, folder.parent if is_new else folder)
            raise
        _clean_up(scratch, moved, folder)
    for remark in remarks:
        warnings.warn(remark, DlnrWarning, stacklevel=4)


def _plan(draft: Path, folder: Path, discarded: Path) -> tuple[list[tuple[Path, Path]], list[str]]:
    """The moves that put the draft in place, and what to tell the user about them."""
    files = (path for path in sorted(draft.rglob("*")) if path.is_file())
    new = {path.relative_to(draft).as_posix(): _digest(path) for path in files}
    (draft / MANIFEST).write_text(json.dumps(new, indent=0), "ascii")
    earlier = _earlier_files(folder)
    outdated = {name for name, digest in earlier.items() if digest == _digest(folder / name)}
    if (folder / MANIFEST).exists():
        outdated.add(MANIFEST)
    moves, remarks = [(folder / name, discarded / name) for name in sorted(outdated)], []
    for name in sorted(new.keys() - outdated):
        if (path := folder / name).is_dir():
            raise InputError(f"Cannot write {path}, since that is a folder. Move it away.")
        if path.exists():
            moves.append((path, _free_name(path)))
            remarks.append(f"{path} is not as dlnr wrote it, and was kept as {moves[-1][1].name}.")
    if changed := sorted(earlier.keys() - outdated - new.keys()):
        remarks.append(
            f"These files in {folder} belong to an earlier report, and were kept since they have "
            f"been changed: {listing(changed)}."
        )
    # Pages come last, so that a page never describes files that are not there yet.
    arriving = sorted([MANIFEST, *new], key=lambda name: name.endswith(".html"))
    return moves + [(draft / name, folder / name) for name in arriving], remarks


def _earlier_files(folder: Path) -> dict[str, str]:
    """The files of the report that is in a folder, with the digests that they had when written."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, TypeError, ValueError):
        listed = {name: _digest(folder / name) for name in unlisted_files(folder)}
    return {
        name: digest
        for name, digest in listed.items()
        if not Path(name).anchor and ".." not in Path(name).parts and (folder / name).is_file()
    }


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{k}") for k in count(1))
    return next(name for name in names if not name.exists())


def _clean_up(scratch: Path, moved: list[tuple[Path, Path]], top: Path) -> None:
    """Remove the draft, and the folders below `top` that the moves have left empty."""
    shutil.rmtree(scratch, ignore_errors=True)
    touched = {scratch.parent} | {up for move in moved for path in move for up in path.parents}
    for path in sorted(touched, reverse=True):
        if top in path.parents:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _naming_the_file(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        paths = (Path(name) for name in (error.filename, error.filename2) if name)
        inside = (path.relative_to(folder) for path in paths if folder in path.parents)
        named = [folder / path for path in inside if not path.parts[0].startswith(_DRAFT)]
        what = named[0] if named else f"to {folder}"
        advice = " If another program has the file open, close it there." if named else ""
        raise InputError(
            f"Cannot write {what}: {error.strerror or error}. Nothing in the folder has "
            f"changed.{advice}"
        ) from error
