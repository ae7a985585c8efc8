import subprocess
import sys

_FIT = """
import sys
from dlnr.cli import main
try:
    main(["fit", "dendrite"])
finally:
    print("Loaded:", *sorted({"matplotlib", "scipy.signal", "joblib"} & set(sys.modules)))
"""


def test_a_fit_loads_no_library_that_only_reports_need():
    done = subprocess.run([sys.executable, "-c", _FIT], capture_output=True, text=True, check=True)
    assert "kappa" in done.stdout
    assert done.stdout.splitlines()[-1] == "Loaded:"
