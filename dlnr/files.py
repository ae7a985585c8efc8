"""Replacing a file only by a complete one, and finding the size of a zip archive's contents."""

import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dlnr.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix. Its file replaces `path` after the block."""
    target = Path(path)
    temporary = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        if temporary.exists():
            temporary.unlink()


def unpacked_size(path: PathLike) -> int:
    """The total number of bytes that a zip archive's members state, found without unpacking."""
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())
