"""What is installed of R, rpy2, spatstat and GET, and how to add the rest.

Everything is tried in other processes, since an R that cannot start may crash its process.
"""

import os
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import metadata
from importlib.resources import as_file, files
from pathlib import Path
from typing import NamedTuple

INSTALL_GET = """Rscript -e 'install.packages("GET")'"""
_TIMEOUT = 120  # Seconds.
_START = "from rpy2 import rinterface; rinterface.initr()"


class Dependency(NamedTuple):
    """One piece of software. `problem` and `remedy` are empty if it works."""

    name: str
    version: str | None
    problem: str = ""
    remedy: str = ""


@dataclass(frozen=True, repr=False)
class Installation:
    """The state of R, rpy2, spatstat and GET."""

    parts: tuple[Dependency, ...]

    @property
    def has_spatstat(self) -> bool:
        """Whether the bridge works, with or without GET."""
        return not any(part.problem for part in self.parts if part.name != "GET")

    @property
    def has_get(self) -> bool:
        """Whether all of the bridge works."""
        return not any(part.problem for part in self.parts)

    @property
    def versions(self) -> dict[str, str | None]:
        """Versions by name; None for what is missing."""
        return {part.name: part.version for part in self.parts}

    def __repr__(self) -> str:
        lines = []
        for name, version, problem, remedy in self.parts:
            lines.append(f"{name:<16} {version or '-':<9} {problem or 'ok'}")
            if remedy:
                lines.append(f"    {remedy}")
        return "\n".join(lines)


def doctor() -> Installation:
    """Find R, rpy2, spatstat and GET, with the command for each that is missing or mismatched.

    Returns
    -------
    Installation
        It prints as a table. `has_spatstat` and `has_get` say what works, and `versions` what is
        installed.

    See Also
    --------
    crosscheck

    Examples
    --------
    >>> list(doctor().versions)
    ['R', 'rpy2', 'spatstat.linnet', 'GET']
    """
    return find_installation(load=True)


def find_installation(load: bool = False) -> Installation:
    """What is installed. Whether R's packages also `load` takes seconds to find out."""
    rscript, arguments = _rscript(), ["load"] if load else []
    script = files("dlnr.r") / "scripts" / "versions.R"
    with as_file(script) as path, ThreadPoolExecutor() as pool:
        start = pool.submit(_run_command, sys.executable, "-c", _START)
        listing, failure = "", "not installed"
        if rscript:
            listing, failure = _run_command(rscript, str(path), *arguments)
        rpy2_failure = start.result()[1]
    found = dict(words for line in listing.splitlines() if len(words := line.split()) == 2)
    r = Dependency("R", found.get("R"))
    if r.version is None:
        problem = f"cannot start: {failure}" if rscript else failure
        remedy = _install_r()
        if not rscript and (home := os.environ.get("R_HOME")):
            problem, remedy = f"not found in R_HOME, {home}", "unset R_HOME"
        r = Dependency("R", None, problem, remedy)
    packages = {"spatstat.linnet": _install_spatstat(), "GET": INSTALL_GET}
    linnet, get = (
        Dependency(name, found[name])
        if name in found
        else Dependency(name, None, "not installed", remedy)
        for name, remedy in packages.items()
    )
    return Installation((r, _rpy2(r.version, rpy2_failure), linnet, get))


def rpy2_requirement(r_version: str | None) -> str:
    """The rpy2 for a version of R. 3.6 needs R 4.5, and R 4.6 needs 3.6.7."""
    is_new = r_version is not None and tuple(map(int, r_version.split(".")[:2])) >= (4, 5)
    return "rpy2>=3.6.7" if is_new else "rpy2==3.5.17"


def _rpy2(r_version: str | None, failure: str) -> Dependency:
    pip = f"{shlex.quote(sys.executable)} -m pip install"
    wanted = shlex.quote(rpy2_requirement(r_version))
    try:
        version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return Dependency("rpy2", None, "not installed", f"{pip} {wanted}")
    if not failure:
        return Dependency("rpy2", version)
    if r_version is None:
        return Dependency("rpy2", version, "needs a working R")
    # rpy2 3.5 and 3.6 lay out their files differently, so the old one must be removed first.
    remove = f"{shlex.quote(sys.executable)} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects"
    remedy = f"{remove} && {pip} --no-cache-dir {wanted}"
    return Dependency("rpy2", version, f"does not start R {r_version}: {failure}", remedy)


def _rscript() -> str | None:
    """The Rscript of the R that rpy2 would embed."""
    home = os.environ.get("R_HOME")
    return shutil.which("Rscript", path=Path(home, "bin") if home else None)


def _run_command(*command: str) -> tuple[str, str]:
    """A command's output and, if it failed, the last line of its error message."""
    try:
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
            stdin=subprocess.DEVNULL,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return "", str(error)
    if done.returncode == 0:
        return done.stdout, ""
    return done.stdout, (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]


def _in_conda() -> bool:
    return Path(sys.prefix, "conda-meta").is_dir()


def _install_r() -> str:
    if _in_conda():
        return "conda install -c conda-forge r-base rpy2"
    if sys.platform == "win32":
        return "winget install RProject.R"
    if sys.platform == "darwin":
        return "brew install r"
    return "sudo apt-get install r-base-dev" if shutil.which("apt-get") else "sudo dnf install R"


def _install_spatstat() -> str:
    if _in_conda():
        return "conda install -c conda-forge r-spatstat"
    if shutil.which("apt-get"):
        return "sudo apt-get install r-cran-spatstat"
    return """Rscript -e 'install.packages("spatstat")'"""
