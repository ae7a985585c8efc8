"""The errors and warnings that a user can cause."""

from collections.abc import Sequence
from typing import Self


class DlnrError(Exception):
    """Base of every error that a user can cause. The message says what, where and what to do."""


class InputError(DlnrError, ValueError):
    """An argument or a file holds something that dlnr cannot use."""


class CycleError(InputError):
    """The edges form a directed cycle, through `vertices` in that order."""

    def __init__(self, vertices: Sequence[object]) -> None:
        super().__init__(list(vertices))
        self.vertices = list(vertices)

    def __str__(self) -> str:
        names = [str(vertex) for vertex in [*self.vertices, self.vertices[0]]]
        if len(names) > 24:
            names[20:-2] = ["..."]
        return (
            f"The edges form a directed cycle through the vertices {' -> '.join(names)}. "
            "Reverse or remove one of these edges, or direct all edges from a root."
        )


class UnknownColumnError(InputError):
    """An `option` names the column `name`, but the table from `source` has only `columns`."""

    def __init__(self, option: str, name: object, source: str, columns: Sequence[object]) -> None:
        super().__init__(option, name, source, list(columns))
        self.option, self.name, self.source, self.columns = option, name, source, list(columns)

    def __str__(self) -> str:
        shown = ", ".join(map(repr, self.columns[:30])) or "none"
        more = " and more" if len(self.columns) > 30 else ""
        return f"{self.option} names {self.name!r}, but {self.source} has {shown}{more}."


class TooFewPointsError(InputError):
    """The pattern has too few points for what was asked."""


class ExplosionError(DlnrError):
    """A simulation exceeded its limit on the number of points."""


class MissingDependencyError(DlnrError, ImportError):
    """An optional part is not installed. The message has the command that installs it."""


class Caution(str):
    """The text of a warning, with a `kind` that is the same for every file that gets it."""

    kind: str

    def __new__(cls, kind: str, text: str) -> Self:
        """The text, which also knows its kind."""
        caution = super().__new__(cls, text)
        caution.kind = kind
        return caution

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.kind, str(self))


class DlnrWarning(UserWarning):
    """A warning that a result needs care, or that input was repaired."""
