import gc
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dlnr
from tests.strategies import diamonds, line

needs_r = pytest.mark.r
SCRIPTS = Path(__file__).parents[2] / "r_scripts"


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def rscript(name, *arguments):
    command = ["Rscript", SCRIPTS / name, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_importing_dlnr_and_its_bridge_does_not_touch_rpy2():
    code = "from dlnr import *; from dlnr.r import *; import sys; print('rpy2' in sys.modules)"
    assert python(code).stdout == "False\n"


def test_without_r_the_bridge_says_what_to_do():
    done = python("import dlnr; dlnr.r.dataset('chicago')", R_HOME="/nonexistent")
    assert "MissingDependencyError" in done.stderr
    assert "dlnr doctor" in done.stderr


def test_the_doctor_survives_an_r_that_crashes(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "Rscript").write_text(
        "#!/bin/sh\necho 'libR is broken' >&2\nkill -SEGV $$\n"
    )
    (tmp_path / "bin" / "Rscript").chmod(0o755)
    monkeypatch.setenv("R_HOME", str(tmp_path))
    installation = dlnr.r.doctor()
    assert not installation.has_spatstat
    assert "cannot start: libR is broken" in repr(installation)
    assert 'install.packages("GET")' in repr(installation)


def test_a_pattern_too_large_for_spatstat_is_refused_before_r_is_asked():
    x = dlnr.simulate(dlnr.Poisson(1), line(100_000))
    for ask in (dlnr.r.k_function, dlnr.r.crosscheck, lambda x: dlnr.r.call("linearK", x)):
        with pytest.raises(dlnr.DlnrError, match=r"about 6\d\d.\d GB.*built-in engine"):
            ask(x)


@needs_r
@pytest.mark.parametrize(
    ("first", "libraries"),
    [("", "/own"), ("import rpy2.robjects", "/own"), ("import rpy2.robjects", "")],
)
def test_starting_r_keeps_the_handler_of_ctrl_c_and_the_library_path(first, libraries):
    code = f"""if True:
        import dlnr, os, signal
        {first}
        signal.signal(signal.SIGINT, print)
        dlnr.r.to_lpp(dlnr.datasets.dendrite()[:2]), dlnr.r.converter()
        print(signal.getsignal(signal.SIGINT) is print, repr(os.getenv("LD_LIBRARY_PATH", "")))
    """
    assert python(code, LD_LIBRARY_PATH=libraries).stdout == f"True {libraries!r}\n"


@needs_r
def test_errors_and_warnings_arrive_with_rs_message():
    with pytest.raises(dlnr.r.RError, match="no good"):
        dlnr.r.call("stop", "no good")
    with pytest.warns(dlnr.r.RWarning, match="NaN"):
        assert np.isnan(dlnr.r.call("sqrt", -1.0))


@needs_r
def test_results_come_back_as_python_values(dendrite):
    x = dlnr.join_edges(dendrite[::10]).with_marks(None)
    assert dlnr.r.call("npoints", x) == 57
    assert dlnr.r.call("base::t", np.arange(6).reshape(2, 3)).tolist() == [[0, 3], [1, 4], [2, 5]]
    frame = pd.DataFrame({"a b": [1.5, 2], "kind": pd.Categorical(["u", "v"])})
    assert dlnr.r.call("identity", frame).equals(frame)
    assert dlnr.r.call("identity", {"a": [x], "b": None}) == {"a": [x], "b": None}
    counts = dlnr.r.call("table", dendrite.marks["type"])
    assert counts.to_dict() == dendrite.marks["type"].value_counts().to_dict()
    assert dlnr.r.call("as.matrix", frame[["a b"]])["a b"].tolist() == [1.5, 2]
    test = dlnr.r.call("binom.test", 3, 3)
    assert (test.p_value, test.statistic) == (pytest.approx(0.25), 3)
    band = dlnr.r.call("envelope", x, "linearK", nsim=3, verbose=False)
    assert (band.nsim, band.pointwise) == (3, True)
    assert_allclose(band.function.values, dlnr.k_function(x, band.function.r).values)
    assert "pointwise" in dlnr.plot(band).get_legend().get_texts()[0].get_text()
    assert dlnr.r.call("coef", dlnr.r.call("lppm", x)) == pytest.approx(np.log(57 / 1933.653))
    assert dlnr.r.call("density.lpp", x, 20.0).places.network == x.network


@needs_r
def test_rs_workspace_random_state_and_converters_are_left_alone(dendrite):
    from rpy2 import robjects

    def state():
        rules = robjects.conversion.get_conversion()
        in_r = robjects.r("list(ls(globalenv(), all.names = TRUE), search(), .Random.seed)")
        return [list(part) for part in in_r], rules, len(rules.py2rpy.registry)

    robjects.r("set.seed(3)")
    before = state()
    draws = [dlnr.r.call("runif", 1, seed=seed) for seed in (1, 1, None, None)]
    dlnr.r.k_function(dendrite[:20])
    dlnr.r.converter()
    with pytest.raises(dlnr.r.RError):
        dlnr.r.call("runif", "many", "more", "x", "y")
    assert state() == before
    assert draws[0] == draws[1] != draws[2] != draws[3]


@needs_r
def test_the_converter_serves_the_users_code_within_its_scope_only(dendrite):
    from rpy2 import robjects
    from rpy2.robjects import numpy2ri, pandas2ri

    x, first_ten = dlnr.join_edges(dendrite), robjects.r("function(X) X[1:10]")
    others = robjects.default_converter + numpy2ri.converter + pandas2ri.converter
    for rules in (robjects.default_converter, others):
        with (rules + dlnr.r.converter()).context():
            assert_allclose(first_ten(x).coordinates, x[:10].coordinates)
            assert dlnr.r.from_lpp(dlnr.r.to_lpp(x)) == x
    with pytest.raises(NotImplementedError):
        first_ten(x)


@needs_r
def test_calls_from_several_threads_are_safe():
    samples = [dlnr.simulate(dlnr.Poisson(3), diamonds(3), seed=seed) for seed in range(24)]
    with ThreadPoolExecutor(6) as pool:
        for x, k in zip(samples, pool.map(dlnr.r.k_function, samples), strict=True):
            assert_allclose(k.values, dlnr.k_function(x).values, atol=1e-9)


@needs_r
@pytest.mark.slow
def test_a_thousand_conversions_leak_nothing():
    from rpy2 import robjects
    from rpy2.rinterface_lib import _rinterface_capi

    def use_after(count):
        for _ in range(count):
            dlnr.r.to_lpp(dlnr.PointPattern(line(9), 0, np.linspace(1, 8, 500)))
        gc.collect()
        return len(_rinterface_capi.protected_rids()), robjects.r("sum(gc()[, 2])")[0]

    (objects, megabytes), (objects_after, megabytes_after) = use_after(30), use_after(1000)
    assert objects_after <= objects
    assert megabytes_after < megabytes + 2  # One pattern is 0.02 MB.


@needs_r
@pytest.mark.slow
def test_ctrl_c_stops_a_long_call_and_r_goes_on():
    code = """if True:
        import dlnr, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x = dlnr.datasets.dendrite()
        dlnr.r.to_lpp(x)
        try:
            print("busy", flush=True)
            dlnr.r.call("envelope", x, nsim=999, verbose=False)
        except KeyboardInterrupt:
            print("stopped", int(dlnr.r.call("npoints", x)))
    """
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "busy\n"
            time.sleep(1.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0].split() == ["stopped", "566"]
        finally:
            child.kill()


@needs_r
@pytest.mark.slow
def test_the_r_scripts_confirm_k_and_the_fit_from_an_exported_file(hawkes, tmp_path):
    path = tmp_path / 'it\'s "µ".rds'
    merging = dlnr.simulate(dlnr.Hawkes(1, 0.5, dlnr.Exponential(3)), diamonds(30))
    for x in (dlnr.join_edges(hawkes.pattern), merging):
        dlnr.r.write_rds(x, path)
        rscript("k_function.R", path, tmp_path / "k.csv", 20)
        table = pd.read_csv(tmp_path / "k.csv")
        assert_allclose(table["value"], dlnr.k_function(x, table["r"]).values, atol=1e-9)
        fit = dlnr.fit(dlnr.Hawkes(), x)
        in_r = [float(line.split()[1]) for line in rscript("fit_hawkes.R", path).splitlines()]
        assert_allclose(in_r, [*fit.estimates, fit.log_likelihood], rtol=1e-4)


@pytest.mark.get
@pytest.mark.slow
def test_the_r_script_rejects_a_clustered_pattern(tmp_path):
    x = dlnr.PointPattern(line(100), 0, np.linspace(40, 45, 30))
    dlnr.r.write_rds(x, tmp_path / "x.rds")
    printed = rscript("envelope_test.R", tmp_path / "x.rds", tmp_path / "test.csv", 199, 10)
    assert float(printed.split()[1]) == 0
    table = pd.read_csv(tmp_path / "test.csv")
    assert_allclose(table["observed"], dlnr.k_function(x, table["r"]).values, atol=1e-9)


@needs_r
def test_the_export_script_writes_the_bundled_tables(tmp_path):
    rscript("export_dendrite.R", tmp_path)
    bundled = Path(dlnr.datasets.__file__).parent / "dendrite_tables"
    for name in ("vertices.csv", "edges.csv", "spines.csv"):
        assert (tmp_path / name).read_text() == (bundled / name).read_text()
