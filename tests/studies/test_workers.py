"""Workers that die, on this machine and on a cluster of local processes."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

import dlnr
from dlnr.report.output.document import Document
from dlnr.studies.workers import on_cluster, on_this_machine, run_each

DATA = Path(__file__).parents[2] / "data/study"


def local_cluster(**options):
    return LocalCluster(
        n_workers=2, host="127.0.0.1", dashboard_address=None, silence_logs=50, **options
    )


def outcomes(runner, folder):
    def task(item):
        is_first = not (folder / item).exists()
        (folder / item).touch()
        if item == "always" or (item == "once" and is_first):
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.05)
        return 1 / 0 if item == "error" else item.upper()

    names = ["a", "once", "b", "error", "c", "always", "d", "e", "f", "g", "h", "i", "j"]
    done = list(run_each(task, dict(zip(names, names, strict=True)), runner, "Cells", False))
    assert sorted(name for name, _ in done) == sorted(names)
    return {name: outcome for name, outcome in done if outcome != name.upper()}


@pytest.mark.slow
@pytest.mark.parametrize("where", ["machine", "cluster"])
def test_a_killed_worker_costs_at_most_its_cell(where, tmp_path):
    if where == "machine":
        failed = outcomes(on_this_machine(2), tmp_path)
    else:
        cluster = local_cluster(threads_per_worker=3, scheduler_kwargs={"allowed_failures": 0})
        with cluster, on_cluster(cluster.scheduler_address) as runner:
            failed = outcomes(runner, tmp_path)
    assert failed.keys() == {"error", "always"}
    assert "ZeroDivisionError" in failed["error"].reason
    assert "was killed" in failed["always"].reason


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_writes_the_same_folder(tmp_path, monkeypatch):
    study = dlnr.read_study(DATA / "cells.csv", max_distance=9, n_jobs=1)
    some = [0, 2, 4, 6, 12, 14, 16, 18]
    study = dlnr.Study([study.readings[k] for k in some], study.group.iloc[some], some)
    dlnr.analyse(study, 39, n_jobs=1).save(tmp_path / "here")
    write, killed = Document.write, []

    def write_and_kill(document, folder):
        if not killed:
            killed.append(cluster.workers[0].pid)
            os.kill(killed[0], signal.SIGKILL)
        write(document, folder)

    monkeypatch.setattr(Document, "write", write_and_kill)
    with local_cluster(threads_per_worker=2) as cluster:
        result = dlnr.analyse(study, 39, n_jobs=1, scheduler=cluster.scheduler_address)
        assert cluster.workers[0].pid != killed[0]
    result.save(tmp_path / "there")
    here, there = (
        {path.relative_to(top): path.read_bytes() for path in top.rglob("*.*")}
        for top in (tmp_path / "here", tmp_path / "there")
    )
    assert sum(path.name == "report.html" for path in there) == 9
    assert here == there


def test_a_scheduler_that_is_no_address_is_named():
    with pytest.raises(dlnr.InputError, match="No Dask scheduler answers"), on_cluster("no://x"):
        pass


@pytest.mark.slow
def test_sigterm_leaves_no_worker_and_no_draft(tmp_path):
    (scratch := tmp_path / "tmp").mkdir()
    command = [
        sys.executable,
        "-m",
        "dlnr",
        "analyse",
        "--design",
        DATA / "cells.csv",
        "--jobs",
        "2",
    ]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        while not list(scratch.glob("*/*/report.html")):
            assert process.poll() is None
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
    assert (process.returncode, len(children) >= 2) == (143, True)
    for child in psutil.wait_procs(children, timeout=20)[1]:
        with suppress(psutil.NoSuchProcess):
            assert child.status() == psutil.STATUS_ZOMBIE
    assert [path.name for path in tmp_path.rglob("*")] == ["tmp"]
