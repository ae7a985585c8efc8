"""Neurolucida's XML, after MBF's Neuromorphological File Specification."""

from dataclasses import dataclass, field
from pathlib import Path

from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.format import Format, xml_root
from dlnr.io.formats.neurolucida.tracing import COMPARTMENTS, Branch, Point, Tracing
from dlnr.io.tables.xml_events import XmlReader

_OBJECTS = ("spine", "marker", "varicosity")


@dataclass
class _Object:
    """A spine, a varicosity or a set of markers, while it is being read."""

    label: str | None
    line: int
    points: list[tuple[Point, int]] = field(default_factory=list)
    backbone: list[float] = field(default_factory=list)


class _TracingXmlReader(XmlReader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.tracing, self.property = Tracing(str(path)), ""
        self.branches: list[Branch] = []
        self.objects: list[_Object] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "point" and self.open and self.open[-1] in ("tree", "branch", *_OBJECTS):
            point = [self.number(attributes.get(axis), f"a point's {axis}") for axis in "xyz"]
            point.append(self.number(attributes.get("d", "0"), "a point's d"))
            if self.open[-1] in _OBJECTS:
                self.objects[-1].points.append((point, self.line))
            else:
                self.tracing.add_node(self.branches[-1], point)
        elif name == "tree":
            word = attributes.get("type", "").lower().partition(" ")[0]
            self.branches.append(self.tracing.new_tree(COMPARTMENTS.get(word, "undefined")))
        elif name in ("branch", "spine") and not self.branches:
            self.refuse(f"a {name} stands outside every tree. Export the tracing again.")
        elif name == "branch":
            self.branches.append(self.tracing.fork(self.branches[-1]))
        elif name in _OBJECTS:
            label = attributes.get("classification") or attributes.get("name")
            self.objects.append(_Object(label, self.line))
        elif name == "property":
            self.property = attributes.get("name", "")
        elif name == "contour":
            self.tracing.contours += 1

    def end(self, name: str, text: str) -> None:
        if name in ("tree", "branch"):
            self.branches.pop()
        elif name in _OBJECTS:
            self.add(name, self.objects.pop())
        elif self.open[-2:] == ["spine", "property"]:
            if (self.property, name) == ("Backbone", "n"):
                self.objects[-1].backbone.append(self.number(text, "a value of a backbone"))
            elif (self.property, name) == ("Class", "s"):
                self.objects[-1].label = self.objects[-1].label or text or None

    def add(self, kind: str, found: _Object) -> None:
        branch = self.branches[-1] if self.branches else None
        if kind == "marker":
            for point, line in found.points:
                self.tracing.add_point(kind, found.label, branch, point, line)
        elif not found.points:
            self.refuse(f"a {kind} has no point. Export the tracing again.")
        elif kind == "spine" and branch:
            head = found.points[-1][0]
            self.tracing.add_spine(branch, head, found.backbone, found.label, found.line)
        else:  # A varicosity is a row of points along its axon.
            middle = found.points[len(found.points) // 2][0]
            self.tracing.add_point(kind, found.label, branch, middle, found.line)


def _draft(path: Path, context: ReadContext) -> Draft:
    (reader := _TracingXmlReader(path)).read(context)
    return reader.tracing.draft(context)


FILE = Format(name="a Neurolucida XML file", signature=xml_root("mbf"), network=_draft)
