"""The size of a zip archive's contents, which is checked before any of them is read."""

import zipfile
from pathlib import Path


def unpacked_size(path: Path) -> int:
    """The total number of bytes that the archive's members state."""
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())
