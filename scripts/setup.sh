#!/bin/sh
# Set up .venv with dlnr and an optional extra, and R, spatstat and rpy2 where that is possible.
# Everything comes from pip and the system's packages. DLNR_NO_R=1 leaves R alone.
set -eu
cd "$(dirname "$0")/.."
extra=${1:-}
python=${PYTHON:-python3}

# Announce and install system packages. Fails if there is no apt, or no right to use it.
system_install() {
    command -v apt-get >/dev/null || return 1
    echo "Installing system packages with apt-get: $*"
    as_root=
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || return 1
        if [ -t 0 ]; then sudo -v; else sudo -n true; fi || return 1
        as_root=sudo
    fi
    $as_root apt-get update -qq || true # One broken source need not stop the others.
    $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

has_spatstat() {
    Rscript -e 'quit(status = !nzchar(system.file(package = "spatstat.linnet")))' 2>/dev/null
}

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    "$python" -c 'import ensurepip' 2>/dev/null || system_install python3 python3-venv || true
    if ! "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "dlnr needs Python 3.11 or later, with venv. Name one: make PYTHON=python3.12 ..." >&2
        exit 1
    fi
    "$python" -m venv --clear .venv
fi

stamp=".venv/installed-${extra:-base}"
if ! cmp -s pyproject.toml "$stamp"; then
    echo "Installing dlnr${extra:+[$extra]} into .venv"
    .venv/bin/python -m pip install --quiet --editable ".${extra:+[$extra]}"
    cp pyproject.toml "$stamp"
fi

[ -z "${DLNR_NO_R:-}" ] || exit 0
has_spatstat || system_install r-base-dev r-cran-spatstat python3-dev || true
if ! has_spatstat; then
    echo "Going on without R; only the checks against spatstat need it. To add it:"
    .venv/bin/dlnr doctor || true
    exit 0
fi

version=$(Rscript -e 'cat(as.character(getRversion()))')
if [ "$(cat .venv/rpy2-for-r 2>/dev/null)" != "$version" ]; then
    wanted=$(.venv/bin/python -c \
        "from dlnr.r.installation import rpy2_requirement; print(rpy2_requirement('$version'))")
    echo "Installing $wanted for R $version"
    # rpy2 is compiled against one R, so neither an installed nor a cached build will do.
    .venv/bin/python -m pip uninstall --quiet --yes rpy2 rpy2-rinterface rpy2-robjects 2>/dev/null
    install_rpy2() { .venv/bin/python -m pip install --quiet --no-cache-dir "$wanted"; }
    if install_rpy2 || { system_install r-base-dev python3-dev && install_rpy2; }; then
        echo "$version" >.venv/rpy2-for-r
    else
        echo "Going on without R, as rpy2 could not be built. It needs a C compiler and R's headers."
    fi
fi
