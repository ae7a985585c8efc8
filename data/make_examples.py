"""Write the made-up examples in this folder. Run as: python data/make_examples.py"""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

HERE = Path(__file__).parent
SOMA, AXON, BASAL, APICAL = 1, 2, 3, 4


def neuron(rng: np.random.Generator) -> pd.DataFrame:
    """A pyramidal cell in µm: a three-node soma, an axon, and basal and apical trees."""
    nodes = [(SOMA, 0.0, y, 0.0, 6.0, parent) for y, parent in ((0.0, -1), (-6.0, 1), (6.0, 1))]

    def grow(kind: int, parent: int, heading: np.ndarray, steps: int, forks: int) -> None:
        place = np.array(nodes[parent - 1][1:4])
        for _ in range(steps):
            heading = heading + rng.normal(0, [0.13, 0.13, 0.07])
            heading /= np.linalg.norm(heading)
            place = place + 4 * heading
            nodes.append((kind, *place, 0.3 * 1.5**forks, parent))
            parent = len(nodes)
        for side in (-1, 1) if forks else ():
            turned = heading + side * 0.55 * np.cross(heading, [0, 0, 1])
            grow(kind, parent, turned, rng.integers(7, 16), forks - 1)

    grow(APICAL, 1, np.array([0.0, 1, 0]), 22, 3)
    for angle in np.radians([195, 235, 330]):
        grow(BASAL, 1, np.array([np.cos(angle), np.sin(angle), 0]), 5, 1)
    grow(AXON, 1, np.array([0.1, -1, 0]), 30, 0)
    columns = ["type", "x", "y", "z", "radius", "parent"]
    return pd.DataFrame(nodes, range(1, len(nodes) + 1), columns).round(3)


def spines(cell: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A Hawkes process on the dendrites: mu = 0.15 per µm, alpha = 0.55, kappa = 0.25 per µm."""
    place = cell[["x", "y", "z"]]
    dendrite = cell.index[cell["type"] >= BASAL]
    step = {node: place.loc[node] - place.loc[cell["parent"][node]] for node in dendrite}
    length = {node: np.linalg.norm(step[node]) for node in dendrite}

    def downstream(node: int, offset: float) -> list[tuple[int, float]]:
        if offset < length[node]:
            return [(node, offset)]
        children = cell.index[cell["parent"] == node]
        return [found for child in children for found in downstream(child, offset - length[node])]

    def any_type() -> str:
        return rng.choice(["thin", "mushroom", "stubby"], p=[0.5, 0.3, 0.2])

    waiting = [
        (node, offset, any_type())
        for node in dendrite
        for offset in rng.uniform(0, length[node], rng.poisson(0.15 * length[node]))
    ]
    rows = []
    while waiting:
        node, offset, kind = waiting.pop()
        for delay in rng.exponential(1 / 0.25, rng.poisson(0.55)):
            for child in downstream(node, offset + delay):
                waiting.append((*child, kind if rng.random() < 0.5 else any_type()))
        size = rng.gamma(8, {"thin": 1.6, "mushroom": 1.2, "stubby": 0.6}[kind] / 8)
        aside = np.cross(step[node], rng.normal(size=3))
        base = place.loc[node] - step[node] * (1 - offset / length[node])
        base += cell["radius"][node] * aside / np.linalg.norm(aside)
        rows.append((*base.round(3), kind, round(size, 2)))
    return pd.DataFrame(rows[::-1], columns=["x", "y", "z", "type", "length"])


def river(rng: np.random.Generator) -> geopandas.GeoDataFrame:
    """Streams in mixed directions. Tributaries end beside the middle of a line, 0.4 m short."""

    def stream(start: np.ndarray, bearing: float, steps: int) -> np.ndarray:
        angle = np.radians(bearing) + 0.6 * np.sin(np.cumsum(rng.uniform(0.1, 0.9, steps)))
        moves = 120 * np.column_stack([np.sin(angle), np.cos(angle)])
        return np.vstack([start, start + np.cumsum(moves, axis=0)])

    lines = {"Main": stream(np.array([500_000.0, 6_600_000.0]), 0, 110)}
    for name, into, at, bearing, steps in [
        ("Alder", "Main", 25, -65, 50),
        ("Birch", "Main", 48, 60, 55),
        ("Cedar", "Main", 76, -55, 35),
        ("Alder Fork", "Alder", 22, -10, 20),
        ("Birch Fork", "Birch", 27, 120, 24),
    ]:
        aside = 0.4 * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
        lines[name] = stream(lines[into][at : at + 2].mean(axis=0) + aside, bearing, steps)
    drawn = [line.round(2)[:: (-1) ** k] for k, line in enumerate(lines.values())]
    columns = {"name": list(lines), "width": [14.0, 6.0, 7.5, 4.0, 2.0, 2.5]}
    return geopandas.GeoDataFrame(columns, geometry=list(map(shapely.LineString, drawn)), crs=32633)


def fish(streams: geopandas.GeoDataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Shoals along the streams, with positions in degrees and an error of about 5 m."""
    rows = []
    for line in streams.geometry:
        for middle in rng.uniform(0, line.length, rng.poisson(line.length / 700)):
            species = rng.choice(["trout", "grayling"], p=[0.6, 0.4])
            for along in np.abs(middle + rng.normal(0, 50, 1 + rng.poisson(2))):
                x, y = line.interpolate(along).coords[0] + rng.normal(0, 5, 2)
                rows.append((shapely.Point(x, y), species, round(rng.gamma(9, 40))))
    table = geopandas.GeoDataFrame(rows, columns=["geometry", "species", "weight"], crs=streams.crs)
    degrees = table.to_crs(4326).get_coordinates().round(6)
    return degrees.set_axis(["longitude", "latitude"], axis=1).join(table[["species", "weight"]])


def main() -> None:
    rng = np.random.default_rng(1)
    cell = neuron(rng)
    header = "# A made-up pyramidal neuron, in micrometres.\n# id type x y z radius parent\n"
    (HERE / "cell.swc").write_text(header + cell.to_csv(sep=" ", header=False))
    spines(cell, rng).to_csv(HERE / "spines.csv", index=False)
    streams = river(rng)
    streams.to_file(HERE / "river.geojson")
    fish(streams, rng).to_csv(HERE / "fish.csv", index=False)
    with pd.ExcelWriter(HERE / "pipes.xlsx") as book:
        for sheet, name in [("edges", "pipes"), ("vertices", "junctions"), ("points", "leaks")]:
            pd.read_csv(HERE / f"{name}.csv").to_excel(book, sheet_name=sheet, index=False)


if __name__ == "__main__":
    main()
