"""Neurolucida's text files, in which everything is a list in parentheses.

A tree is a list of points. A list within it is a fork, whose branches are parted by bars. A list
that starts with a word is a property or a set of markers, and one that starts with a quoted name
is a contour. A spine stands in angle brackets.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from dlnr.errors import InputError
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.format import Format
from dlnr.io.formats.neurolucida.tracing import COMPARTMENTS, Branch, Point, Tracing
from dlnr.io.tables.access import LARGEST, MAX_DEPTH, read_text

_NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_GAP = r"(?:\s++,?|,)\s*+"
_SKIP = r"(?:\s++|;[^\n]*+|```\w*+)*+"
# A point may end in the name of its section, such as S1.
_TOKEN = re.compile(
    rf"""{_SKIP}(?:
    (?P<point>\(\s*+({_NUMBER}){_GAP}({_NUMBER}){_GAP}({_NUMBER})(?:{_GAP}({_NUMBER}))?
        (?:\s++[A-Za-z]\w*+)?\s*+\))
    | \({_SKIP}(?P<named>[A-Za-z]\w*+|"[^"]*+")
    | (?P<sign>[()<>|])
    | (?P<word>"[^"]*+"|[^\s()<>|;"]++|")
    | (?P<end>\Z))""",
    re.VERBOSE,
)
_IS_NUMBER = re.compile(_NUMBER).fullmatch
_ENDINGS = {"normal", "high", "low", "incomplete", "origin", "generated", "midpoint"}
_SYMBOL = re.compile(
    r"\w*(dot|plus|cross|splat|flower|circle|star|asterisk|snowflake|square|diamond|triangle|"
    r"\warrow|gunsight|pinwheel|skibasket|clock|sun)\d*"
)


@dataclass(slots=True)
class _List:
    """An unclosed list in the file: a "tree", a "fork", a "spine", or an "other" with a name."""

    kind: str
    line: int
    branch: Branch | None = None
    stem: Branch | None = None  # Where the branches of a fork start.
    ended: bool = False  # Whether the branch has had its ending or its fork.
    name: str = ""
    # What an "other" or a spine holds. A tree's points go straight to the tracing.
    words: list[str] = field(default_factory=list)
    points: list[tuple[Point, int]] = field(default_factory=list)
    label: str | None = None


class _AscReader:
    def __init__(self, path: Path) -> None:
        self.tracing, self.line = Tracing(str(path)), 1
        self.open: list[_List] = []

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(
            f"{self.tracing.source}, line {self.line}: {problem}. Correct it, or export the "
            "tracing again."
        )

    def read(self, text: str) -> Tracing:
        seen = 0
        for token in _TOKEN.finditer(text):
            kind = token.lastgroup or "end"
            self.line += text.count("\n", seen, seen := token.start(kind))
            if kind == "point":
                self.point([float(number) for number in token.group(2, 3, 4, 5) if number])
            elif kind == "named":
                self.push("other", name=token[kind].lower())
            elif kind == "sign":
                self.sign(token[kind])
            elif kind == "word":
                self.word(token[kind])
        if self.open:
            self.refuse(f"the file ends, but the list from line {self.open[-1].line} is still open")
        return self.tracing

    def push(self, kind: str, name: str = "") -> _List:
        if len(self.open) >= MAX_DEPTH:
            self.refuse(f"lists nest more than {MAX_DEPTH:,} deep")
        branch = self.open[-1].branch if self.open else None
        self.open.append(_List(kind, self.line, branch, name=name))
        return self.open[-1]

    def point(self, values: list[float]) -> None:
        if not self.open:
            self.refuse("a point stands outside every tree")
        if max(map(abs, values)) > LARGEST:
            self.refuse("a coordinate is too large to measure with")
        inside = self.open[-1]
        if inside.kind == "tree" and inside.branch is None and len(values) == 3:
            inside.kind = "other"  # The place of a label.
        if inside.kind not in ("tree", "fork"):
            inside.points.append(([*values, float("nan")][:4], self.line))
        elif inside.ended:
            self.refuse("a point follows the end of its branch, so a bar may be missing")
        elif len(values) < 4:
            self.refuse("a point needs x, y, z and a diameter")
        else:
            inside.branch = inside.branch or self.tracing.new_tree()
            self.tracing.add_node(inside.branch, values)

    def word(self, word: str) -> None:
        if self.open and self.open[-1].kind == "other" and word != '"':
            self.open[-1].words.append(word)
        elif not self.open or word.lower() not in _ENDINGS:
            self.refuse(f"{word[:40]!r} is out of place; a point is (x y z diameter)")
        else:
            self.open[-1].ended = True

    def sign(self, sign: str) -> None:
        inside = self.open[-1] if self.open else None
        match sign, inside and inside.kind:
            case "(", None:
                self.push("tree")
            case "(", "tree" | "fork" if inside and inside.branch:
                inside.ended, fork = True, self.push("fork")
                fork.stem, fork.branch = inside.branch, self.tracing.fork(inside.branch)
            case "(", "other" | "spine":
                self.push("other")
            case "|", "fork" if inside and inside.stem:
                inside.branch, inside.ended = self.tracing.fork(inside.stem), False
            case "<", "tree" | "fork" if inside and inside.branch:
                self.push("spine")
            case ">", "spine":
                self.close_spine(self.open.pop())
            case ")", "tree" | "fork":
                self.open.pop()
            case ")", "other":
                self.close_other(self.open.pop())
            case _:
                self.refuse(f"{sign!r} is out of place")

    def close_spine(self, spine: _List) -> None:
        if not spine.points:
            self.refuse("a spine has no point")
        assert spine.branch is not None
        backbone = [float(word) for word in spine.words]
        if not all(abs(value) <= LARGEST for value in backbone):
            self.refuse("a coordinate is too large to measure with")
        head = spine.points[-1][0]
        self.tracing.add_spine(spine.branch, head, backbone, spine.label, spine.line)

    def close_other(self, closed: _List) -> None:
        outer = self.open[-1] if self.open else None
        quoted = [word.strip('"') for word in closed.words if word.startswith('"')]
        numbers = [word for word in closed.words if _IS_NUMBER(word)]
        is_marker = closed.points and (closed.label or _SYMBOL.fullmatch(closed.name))
        in_contour = outer is not None and outer.name.startswith('"')
        if outer is None or outer.kind in ("tree", "fork") or (in_contour and closed.points):
            if closed.name.startswith('"'):
                self.tracing.contours += 1
            elif is_marker:
                for point, line in closed.points:
                    self.tracing.add_point("marker", closed.label, closed.branch, point, line)
            elif closed.points and closed.name not in ("", "color"):
                self.tracing.unknown[closed.name] += len(closed.points)
            elif outer and len(numbers) == len(closed.words) == 3 and closed.name != "color":
                self.refuse(f"{closed.name!r} is not a number; a point is (x y z diameter)")
            elif outer and outer.kind == "tree":
                self.describe_tree(outer, closed.name)
        elif closed.name in COMPARTMENTS and len(self.open) > 1:
            self.refuse(f"a tree starts, but the list from line {self.open[0].line} is still open")
        elif closed.name in ("name", "class") and quoted:
            outer.label = quoted[0]
        elif closed.name == "backbone" and outer.kind == "spine":
            outer.words = numbers
        elif not closed.name and _SYMBOL.fullmatch(outer.name):
            self.refuse("a marker's point is not (x y z diameter)")

    def describe_tree(self, tree: _List, word: str) -> None:
        if word in COMPARTMENTS:
            tree.branch = tree.branch or self.tracing.new_tree()
            self.tracing.compartments[tree.branch.tree] = COMPARTMENTS[word]
        elif word in ("cellbody", "closed") and tree.branch is None:
            tree.kind, tree.name = "other", '""'


def _draft(path: Path, context: ReadContext) -> Draft:
    # The program writes its comments and file names in the Windows code page.
    return _AscReader(path).read(read_text(path, context, "cp1252")).draft(context)


FILE = Format(
    name="a Neurolucida text file",
    signature=(
        r"(?i)\A\s*+(?:;[^\n]*+\s*+|```\w*+\s*+)*+\((?=[\s\S]*?"
        r"\b(?:dendrite|axon|apical|cell ?body|imagecoords|sections|color|thumbnail)\b)"
        r"|\A\s*;[^\n]*MicroBrightField"
    ),
    network=_draft,
)
