"""Random neurons, and writers of the formats that hold one."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Branch:
    nodes: list  # Each is its coordinates, and the classes of the spines that follow it.
    children: list = field(default_factory=list)


def random_branch(rng, depth=3, start=(0, 0, 0)):
    places = np.round(start + rng.normal(0, 5, (rng.integers(2, 5), 3)).cumsum(axis=0), 2).tolist()
    spines = [rng.choice(["thin", "stubby"], rng.poisson(0.5)).tolist() for _ in places]
    forks = rng.choice([0, 2, 3]) if depth else 0
    children = [random_branch(rng, depth - 1, places[-1]) for _ in range(forks)]
    return Branch(list(zip(places, spines, strict=True)), children)


def walk(branch, before=None, travelled=0.0):
    """Each node's place, its parent's, its distance from the root and its spines, in file order."""
    for place, spines in branch.nodes:
        travelled += 0 if before is None else np.linalg.norm(np.subtract(place, before))
        yield place, before, travelled, spines
        before = place
    for child in branch.children:
        yield from walk(child, before, travelled)


def as_asc(branch, top=True):
    lines = ["( (Color RGB (255, 4, 255)) ; a (comment)", "(Dendrite)"] if top else []
    for (x, y, z), spines in branch.nodes:
        lines.append(f"( {x} {y} {z} 1.0)")
        lines += [f'<(Class 4 "{name}") ({x + 1} {y} {z} 0.5)> ; Spine' for name in spines]
    forks = "\n|\n".join(as_asc(child, top=False) for child in branch.children)
    lines.append(f"(\n{forks}\n)" if forks else "Normal")
    return "\n".join([*lines, ")"] if top else lines)


def as_xml(branch, top=True):
    lines = []
    for (x, y, z), spines in branch.nodes:
        lines.append(f'<point x="{x}" y="{y}" z="{z}" d="1"/>')
        head = f'<point x="{x + 1}" y="{y}" z="{z}" d="0.5"/>'
        lines += [f'<spine classification="{name}">{head}</spine>' for name in spines]
    lines += [f"<branch>\n{as_xml(child, top=False)}\n</branch>" for child in branch.children]
    body = "\n".join(lines)
    return f'<mbf version="4.0">\n<tree type="Dendrite">\n{body}\n</tree>\n</mbf>' if top else body


def as_nml(branch):
    """Voxels of 1 µm. The edges run either way, and the root has the highest id."""
    nodes, edges, comments, ids = [], [], ['<comment node="9999" content="start"/>'], {}
    for k, (place, before, _, spines) in enumerate(walk(branch)):
        node = ids[tuple(place)] = 9999 - k
        nodes.append('<node id="{}" x="{}" y="{}" z="{}"/>'.format(node, *place))
        if before:
            ends = (ids[tuple(before)], node)[:: 1 if k % 2 else -1]
            edges.append('<edge source="{}" target="{}"/>'.format(*ends))
        comments += [f'<comment node="{node}" content="{name}"/>' for name in spines[:1]]
    head = '<things>\n<parameters><scale x="1000" y="1000" z="1000"/></parameters>\n<thing id="1">'
    tree = ["<nodes>", *nodes, "</nodes><edges>", *edges, "</edges></thing>"]
    return "\n".join([head, *tree, "<comments>", *comments, "</comments></things>"])


def as_graphml(branch):
    lines = ["<graphml>", *(f'<key id="{a}" for="node" attr.name="{a}"/>' for a in "xyz")]
    lines.append('<graph edgedefault="directed">')
    for place, before, _, _ in walk(branch):
        data = "".join(f'<data key="{a}">{v}</data>' for a, v in zip("xyz", place, strict=True))
        lines.append(f'<node id="{place}">{data}</node>')
        if before:
            lines.append(f'<edge source="{before}" target="{place}"/>')
    return "\n".join([*lines, "</graph>", "</graphml>"])
