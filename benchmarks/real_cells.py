"""The whole report on real cells, against the dendrite's time.

Run as: python benchmarks/real_cells.py FOLDER. The folder has the two public cells below, each as
cell.swc and synapses.csv in a folder of its name. The exit code is 1 if a cell takes more than
twice the dendrite's time, or 1.5 GB.
"""

import sys
import tempfile
from pathlib import Path

from timing import duration, header, ratio, row
from versions import ROOT, Version

CELLS = {
    # The MICrONS Consortium's cell 864691135774053371, a mouse pyramidal cell of layer 2/3.
    "microns": "--unit µm --root soma --compartments dendrite",
    # Scheffer et al.'s (2020) cell 754538881 of the hemibrain, a fly's projection neuron.
    "hemibrain": "--unit µm --scale 0.008 --root 701 --largest-part --select type=post",
}


def main(folder: Path, scratch: Path) -> bool:
    """Time the dendrite before and after the cells, since the machine's speed drifts."""
    version, arguments = Version(ROOT, scratch), {}
    for name, flags in CELLS.items():
        files = (str(folder / name / file) for file in ("cell.swc", "synapses.csv"))
        arguments[name] = [*files, *flags.split()]
    for one in ["dendrite"], arguments["microns"]:
        version.analyse(*one, "--nsim", "19")  # Fills the cache.
    before = version.analyse("dendrite")
    outcomes = {name: version.analyse(*one) for name, one in arguments.items()}
    after = version.analyse("dendrite")
    usual = (before.seconds + after.seconds) / 2
    header("`dlnr analyse`", "Time", "Relative to the dendrite", "Processor time", "Memory")
    for name, one in {"dendrite, before": before, **outcomes, "dendrite, after": after}.items():
        times = duration(one.seconds), ratio(one.seconds, usual), duration(one.cpu)
        row(name, *times, f"{one.memory:,.0f} MB")
    return all(one.seconds <= 2 * usual and one.memory <= 1500 for one in outcomes.values())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        sys.exit(not main(Path(sys.argv[1]).resolve(), Path(name)))
