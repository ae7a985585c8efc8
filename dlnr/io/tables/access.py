"""Opening, decompressing and decoding files, and importing optional libraries."""

import bz2
import codecs
import gzip
import importlib
import lzma
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import IO, Any

import charset_normalizer

from dlnr.errors import DlnrError, InputError, MissingDependencyError
from dlnr.io.context.options import ReadContext

MAX_BYTES = 500_000_000
MAX_DEPTH = 100_000  # Of lists or elements within each other.
LARGEST = 1e100  # Of a coordinate, so that its square is finite.
_START = 65_536  # The bytes by which a file's format is recognised.

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, because its mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_COMPRESSORS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gbk", "cp932", "cp949", "big5"]


def import_optional(module: str, extra: str = "geo") -> ModuleType:
    """Import a library that comes with one of dlnr's extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f'This needs {module}. In a clone of dlnr, run: pip install ".[{extra}]"'
        ) from error


def is_from(value: object, library: str) -> bool:
    """Whether a value's class comes from a library, which need not be installed."""
    return any(kind.__module__.split(".")[0] == library for kind in type(value).__mro__)


def check_file(path: Path) -> None:
    """Refuse a path that is not a file of a size that dlnr reads."""
    with parsing(path, "a file"):
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Check the name, and the folder that you are in.")
        size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Export it again.")
    check_size(path, size)


def check_size(path: Path, size: int) -> None:
    """Refuse more bytes than dlnr reads."""
    if size > MAX_BYTES:
        raise InputError(
            f"{path} holds {size / 1e6:,.0f} MB, and dlnr reads up to {MAX_BYTES / 1e6:,.0f} MB. "
            "Export only the part that you analyse."
        )


def _unpacked(path: Path) -> IO[bytes]:
    """Open a file, through gzip, bzip2 or xz if it is packed with one."""
    with path.open("rb") as stream:
        start = stream.read(8)
    packers = [packer for mark, packer in _COMPRESSORS.items() if re.match(mark, start)]
    return packers[0].open(path, "rb") if packers else path.open("rb")


def read_bytes(path: Path) -> bytes:
    """All of a file, unpacked. Its size is found first, without holding any of it."""
    with parsing(path, "a file"), _unpacked(path) as stream:
        stream.seek(MAX_BYTES)
        if stream.read(1):
            raise InputError(
                f"{path} unpacks to more than the {MAX_BYTES / 1e6:,.0f} MB that dlnr reads. "
                "Export only the part that you analyse."
            )
        stream.seek(0)
        return stream.read()


def _start(path: Path) -> bytes:
    with parsing(path, "a file"), _unpacked(path) as stream:
        return stream.read(_START)


def first_bytes(path: Path) -> str:
    """The start of a file, one character per byte, with ASCII legible in any encoding."""
    data = _start(path)
    for mark in _BYTE_ORDER_MARKS:
        data = data.removeprefix(mark)
    return data.replace(b"\0", b"").decode("latin-1").replace("\r", "\n")


def is_text_file(path: Path) -> bool:
    """Whether the start of a file looks like text, in any encoding."""
    data = _start(path)
    text = data.decode(_marked_encoding(data) or "latin-1", "replace")
    return len(re.findall("[\0-\x08\x0e-\x19]", text)) <= len(text) / 100


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """A context for a third-party parser: collect its warnings, and name the file if it fails."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (DlnrError, MemoryError):
            raise
        except Exception as error:  # A damaged file can make a parser raise any exception.
            cause = str(error).rstrip(".") or type(error).__name__
            raise InputError(
                f"Cannot read {path} as {kind}: {cause}. Check that it opens, and save it again."
            ) from error


def read_text(path: Path, context: ReadContext, usual: str | None = None) -> str:
    """A file's text, with plain line ends and composed accents.

    `usual` is the encoding that the file or its format suggests, for text that is not UTF-8.
    """
    data = read_bytes(path)
    encoding = _marked_encoding(data) or context.option("encoding")
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{encoding!r} is no encoding. Try `encoding="cp1252"`.') from None
    except UnicodeDecodeError as error:
        if usual and not encoding:
            with suppress(LookupError, UnicodeError):
                return _normalised(data.decode(usual))
        line = len(data[: error.start + 1].splitlines())
        guess = None if encoding else _code_page(data)
        if guess is None:
            raise InputError(
                f"{path}, line {line}: this is not {encoding or 'UTF-8'} text. Save the file as "
                "UTF-8, or name its encoding with `encoding=`."
            ) from None
        text = data.decode(guess)
        sample = data.splitlines()[line - 1].decode(guess, "replace")[:80]
        context.warn(
            "guessed encoding",
            f"{path} is not UTF-8, and was read as {guess}, which makes line {line} {sample!r}. "
            "If that is wrong, name the encoding with `encoding=`.",
        )
    return _normalised(text)


def _normalised(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return unicodedata.normalize("NFC", text.strip("\ufeff\x1a"))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows by a zero beside each digit and Latin letter.
    for encoding, high_bytes in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[:400:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _code_page(data: bytes) -> str | None:
    lenient = data[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f]", lenient)) > 4 * lenient.count("\ufffd") > 0:
        return None  # UTF-8 with a few stray bytes, which no one encoding reads.
    # Statistical detection needs more text than a table has. Isolated accents suggest cp1252.
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if all(len(run) <= 2 for run in runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    best = charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None
