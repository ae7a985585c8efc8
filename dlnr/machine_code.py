"""The cache of compiled code on disk.

numba's own cache looks at a function's file alone, although the machine code also holds the
functions, constants and tuple layouts that the file imports. And pip leaves the cache behind when
it upgrades a package. So each entry here is stamped with all the source that it can depend on.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class MachineCode(caching.FunctionCache):
    """A function's cache. It is never stale, and a fault of the disk only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = source_stamp(function.__module__)
        self._cache_file = _StampedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load code without first importing all of numba's compiler, which is slow to start."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


class _StampedFiles(caching.IndexDataCacheFile):
    """Files of code that say themselves what they hold.

    numba writes its index first. After a full disk, or two processes at once, the index can
    therefore point to a file of other code.
    """

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        super().__init__(folder, name, stamp)
        self.stamp = stamp

    def save(self, key: object, code: object) -> None:
        with suppress(OSError):
            try:
                super().save(key, (self.stamp, key, code))
            except Exception:  # The old index may be unreadable, as in `load`.
                self.flush()
                super().save(key, (self.stamp, key, code))

    def load(self, key: object) -> object:
        # Unpickling fails in any way it likes on a damaged file, or on a class that has moved.
        with suppress(Exception):
            stamp, stored_key, code = super().load(key)
            if (stamp, stored_key) == (self.stamp, key):
                return code
        return None


@cache
def source_stamp(module: str) -> bytes:
    """A hash of a module's source, and of all that it imports from its package, however deeply."""
    package = module.partition(".")[0]
    root = Path(str(sys.modules[package].__file__)).parents[1]
    hashes: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in hashes and name.partition(".")[0] == package:
            hashes[name], imported = _source(root, name)
            waiting += imported
    return hashlib.sha256(b"".join(hashes[name] for name in sorted(hashes))).digest()


@cache
def _source(root: Path, module: str) -> tuple[bytes, list[str]]:
    """The hash of a module's file, and the modules that it may import."""
    try:
        text = root.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:  # A folder, or a name that is no module.
        return b"", []
    imported = []
    for origin, names in _IMPORT.findall(text):
        imported.append(parent := origin.decode())
        if root.joinpath(*parent.split(".")).is_dir():
            imported += [f"{parent}.{name.decode()}" for name in re.findall(rb"\w+", names)]
    return hashlib.sha256(text).digest(), imported
