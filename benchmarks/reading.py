"""Time and peak memory of reading very large files, and how both grow with the size.

Run as: python benchmarks/reading.py [--nodes 1000000] [--points 100000] [--only NAME ...]

Each task runs in a new process, so that its peak memory is its own. Times are CPU times. The
second table reads each format at a tenth of the size and at the full size, so linear growth is a
ratio of 10. Its memory is what the reading adds to that of the imports.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import duration, header, in_own_process, row

from dlnr.io.read import read_data

BRANCH = 100  # Nodes in each branch.


def write_neuron(folder: Path, n_nodes: int, n_points: int) -> None:
    """A made-up tree of winding branches, and points beside its nodes."""
    rng = np.random.default_rng(1)
    parent, place = np.arange(n_nodes) - 1, np.zeros((n_nodes, 3))
    for first in range(1, n_nodes, BRANCH):
        size, parent[first] = min(BRANCH, n_nodes - first), rng.integers(first)
        steps = rng.normal(0, 0.5, 3) + rng.normal(0, 0.3, (size, 3))
        place[first : first + size] = place[parent[first]] + steps.cumsum(axis=0)
    nodes = pd.DataFrame(place.round(3), range(1, n_nodes + 1), ["x", "y", "z"])
    points = nodes.sample(n_points, replace=True, random_state=rng)
    points = (points + rng.normal(0, 0.5, points.shape)).round(3)
    points["type"] = rng.choice(["pre", "post"], n_points)
    points.to_csv(folder / "points.csv", index=False)
    nodes.insert(0, "type", 3)
    nodes = nodes.assign(radius=0.5, parent=np.where(parent < 0, -1, parent + 1))
    nodes.to_csv(folder / "cell.swc", sep=" ", header=False)


def parse_only(folder: Path) -> None:
    pd.read_csv(folder / "cell.swc", sep=" ", header=None)
    pd.read_csv(folder / "points.csv")


def read_network(folder: Path) -> None:
    read_data(folder / "cell.swc")


def read_and_snap(folder: Path) -> None:
    read_data(folder / "cell.swc", folder / "points.csv")


def measured(task: Callable[[Path], None], folder: Path) -> tuple[float, float]:
    """A task's time, and the process's peak memory before it, once a small run has loaded all."""
    task(folder.with_name("small"))
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, time.process_time()
    task(folder)
    return time.process_time() - start, before


def write_formats(folder: Path, n: int) -> None:
    """Files with `n` nodes, rows or statistics. A tracing has a spine on every tenth node."""
    folder.mkdir()
    rng = np.random.default_rng(1)
    place = rng.normal(0.1, 0.5, (n, 3)).cumsum(axis=0).round(3)
    asc, xml = ["((Dendrite)"], ['<mbf><tree type="Dendrite">']
    graph = ["<graphml>", *(f'<key id="{a}" for="node" attr.name="{a}"/>' for a in "xy")]
    graph.append('<graph edgedefault="directed">')
    for k, (x, y, z) in enumerate(place.tolist()):
        if k and k % BRANCH == 0:  # A short twig, and the rest of the tree beside it.
            asc.append(f"(({x} {y} 0 1) |")
            xml.append(f'<branch><point x="{x}" y="{y}" z="0" d="1"/></branch><branch>')
        asc.append(f"({x} {y} {z} 1) ; {k}")
        xml.append(point := f'<point x="{x}" y="{y}" z="{z}" d="1"/>')
        if k % 10 == 5:
            asc.append(f'<(Class 4 "thin") ({x} {y} {z} 1)>')
            xml.append(f'<spine classification="thin">{point}</spine>')
        graph.append(f'<node id="{k}"><data key="x">{x}</data><data key="y">{y}</data></node>')
        graph.append(f'<edge source="{k - 1}" target="{k}"/>' if k else "")
    depth = (n - 1) // BRANCH
    (folder / "cell.asc").write_text("\n".join([*asc, ")" * depth, ")"]))
    (folder / "cell.xml").write_text("\n".join([*xml, "</branch>" * depth, "</tree></mbf>"]))
    (folder / "streets.graphml").write_text("\n".join([*graph, "</graph></graphml>"]))

    ids = np.arange(1, n + 1)
    nodes = pd.DataFrame(place, columns=list("xyz")).assign(id=ids, parent=ids - 1)
    nodes.to_parquet(folder / "nodes.parquet")
    nodes[:BRANCH].to_csv(folder / "stub.csv", index=False)
    packed = [f"[{x} {y} {z}]" for x, y, z in place.tolist()]
    pd.DataFrame({"id": ids, "ctr_pt_position": packed}).to_csv(folder / "cave.csv", index=False)
    names = [*(f"Spine Attachment Pt Position {axis}" for axis in "XYZ"), "Spine Length"]
    long = {"Variable": np.resize(names, n), "Value": place[:, 0], "ID": (ids - 1) // 4}
    pd.DataFrame(long).assign(Category="Spine").to_csv(folder / "imaris.csv", index=False)
    reaches = {"HYRIV_ID": ids, "NEXT_DOWN": ids // 2, "LENGTH_KM": 1.5}
    pd.DataFrame(reaches).to_csv(folder / "reaches.csv", index=False)
    rows = {"mouse": ids // 1000, "dendrite": ids % 1000 // 50, "length": 30}
    rows["distance"] = rng.uniform(0, 30, n).round(2)
    pd.DataFrame(rows).to_csv(folder / "distances.csv", index=False)


FORMATS = {
    "Neurolucida text": ["cell.asc"],
    "Neurolucida XML": ["cell.xml"],
    "GraphML": ["streets.graphml"],
    "Nodes in Parquet": ["nodes.parquet"],
    "Packed positions": ["stub.csv", "cave.csv"],
    "Imaris statistics": ["stub.csv", "imaris.csv"],
    "Reaches": ["reaches.csv"],
    "Distances": ["distances.csv"],
}


def read_format(name: str, folder: Path) -> None:
    read_data(*(folder / file for file in FORMATS[name]))


def compare_with_pandas(scratch: Path, n_nodes: int, n_points: int) -> None:
    tasks = {
        "pandas.read_csv of both files": parse_only,
        "dlnr: network": read_network,
        "dlnr: network and points": read_and_snap,
    }
    write_neuron(scratch / "small", 1000, 100)
    (folder := scratch / "neuron").mkdir()
    in_own_process(read_and_snap, scratch / "small")  # Compiles once, as a user's first run does.
    in_own_process(write_neuron, folder, n_nodes, n_points)
    header(f"{n_nodes:,} SWC nodes and {n_points:,} points", "Time", "Memory")
    for label, task in tasks.items():
        (took, _), megabytes = in_own_process(measured, task, folder)
        row(label, duration(took), f"{megabytes:.0f} MB")


def show_growth(scratch: Path, n: int, names: list[str]) -> None:
    folders = {size: scratch / str(size) for size in (n // 10, n)}
    for size, folder in folders.items():
        in_own_process(write_formats, folder, size)
    header(f"{n:,} nodes or rows", "Time", "Ratio to a tenth", "Memory", "Ratio to a tenth")
    for name in names:
        runs = [in_own_process(measured, partial(read_format, name), f) for f in folders.values()]
        (short, little), (took, held) = [(took, peak - before) for (took, before), peak in runs]
        row(name, duration(took), f"{took / short:.1f}", f"{held:.0f} MB", f"{held / little:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--only", nargs="+", choices=["SWC", *FORMATS], default=["SWC", *FORMATS])
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        write_formats(Path(name, "small"), 1000)
        if "SWC" in chosen.only:
            compare_with_pandas(Path(name), chosen.nodes, chosen.points)
        if formats := [kind for kind in chosen.only if kind != "SWC"]:
            show_growth(Path(name), chosen.nodes, formats)


if __name__ == "__main__":
    main()
