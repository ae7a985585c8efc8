"""The cache of compiled code on disk.

numba's cache checks only the file that defines a function, although the machine code also holds
the functions, constants and tuple layouts that the file imports. In addition, pip leaves the cache
behind when it upgrades a package. So each entry here is stamped with a hash of all the source that
it can depend on.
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


class DiskCache(caching.NullCache):
    """The cache of one function. Any failure to load or save only costs a compilation.

    It derives from numba's empty cache, so that methods which numba adds or renames do nothing.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._cache = cache = caching.FunctionCache(function)
        if not isinstance(cache._cache_file, caching.IndexDataCacheFile):
            raise TypeError("numba keeps its cache files in another way, without dlnr's stamp.")
        stamp = source_stamp(function.__module__)
        cache._cache_file = _StampedFiles(cache.cache_path, cache._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """Load code without first importing all of numba's compiler, which is slow to start."""
        with suppress(Exception):
            signature, target_context = arguments
            rtsys.initialize(target_context)
            return self._cache._load_overload(signature, target_context, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        """Save code that was just compiled."""
        with suppress(Exception):
            self._cache.save_overload(*arguments, **keywords)


class _StampedFiles(caching.IndexDataCacheFile):
    """Cache files that store their own key and source stamp, which are checked on loading.

    numba writes its index before the data. After a full disk, or a race between two processes, the
    index can therefore point to a file with other code.
    """

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        super().__init__(folder, name, stamp)
        self.stamp = stamp

    def save(self, key: object, code: object) -> None:
        try:
            super().save(key, (self.stamp, key, code))
        except Exception:  # The old index may be damaged, or name a class that has moved.
            self.flush()
            super().save(key, (self.stamp, key, code))

    def load(self, key: object) -> object:
        stamp, stored_key, code = super().load(key) or (None, None, None)
        return code if (stamp, stored_key) == (self.stamp, key) else None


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
