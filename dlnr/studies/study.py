"""Patterns with their names, groups and subjects."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dlnr.checks import check_choice, check_type
from dlnr.errors import Caution, InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.splitting import Labels, labels_of, split
from dlnr.io.read import Reading
from dlnr.io.tables.labels import first_spellings
from dlnr.phrases import count, listing, wrapped
from dlnr.studies.marks import respelled, with_common_marks, without_spellings

OnePattern = PointPattern | Reading
ManyPatterns = Iterable[OnePattern] | Mapping[Any, OnePattern]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Study:
    """Cells or segments, each with its group and the animal that it came from.

    Labels and marks whose spellings differ only in case, spaces or leading zeros count as one,
    with a note.

    Parameters
    ----------
    patterns : list or dict of PointPattern or Reading, or one of them
        The keys of a dict are the patterns' names. A single pattern stands for its connected
        parts, such as the segments of a table of distances.
    group : list of labels, str, or None
        One label for each pattern, or a column of the edge data. Groups are compared with the
        first to appear, or the first category. Without groups, `analyse` fits the patterns jointly.
    subject : list of labels, or str, optional
        Likewise, the animal. A label must name one animal throughout the study. Without it, the
        patterns are taken as independent.
    strata : list of labels, or str, optional
        Likewise, a second factor, such as the genotype beside the treatment. It may vary within a
        subject, as apical and basal do.
    kind : {"cell", "segment"}, optional
        A report has a page for each cell, but none for a segment. By default, the parts of a
        single pattern are segments, and other patterns are cells.
    failed : dict, optional
        Patterns that were left out, with the reason for each. The report names them.
    notes, warnings : list of str, optional
        What the report should say about the study's tables.
    factor_names : dict, optional
        What "group" and "strata" are called. By default, their columns or the names of their
        Series.

    Attributes
    ----------
    names : tuple of str
    readings : tuple of Reading
        Each pattern with the notes and warnings from reading it.
    factor_names : dict
        The headers of "group" and "strata", where they are known.

    See Also
    --------
    read_study, analyse, compare_groups

    Examples
    --------
    >>> import dlnr
    >>> line = dlnr.Network(None, [[0, 1]], [400], unit="µm")
    >>> cells = [dlnr.simulate(dlnr.Poisson(1), line, seed=k) for k in range(4)]
    >>> Study(cells, group=["a", "a", "b", "b"], subject=[1, 2, 3, 4])
    Study of 4 cells from 4 subjects, in the groups 'a', 'b'
    """

    names: tuple[str, ...]
    readings: tuple[Reading, ...]
    kind: str
    failed: Mapping[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    factor_names: dict[str, str]
    _labels: pd.DataFrame

    def __init__(
        self,
        patterns: OnePattern | ManyPatterns,
        group: Labels | None,
        subject: Labels | None = None,
        strata: Labels | None = None,
        *,
        kind: str | None = None,
        failed: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        factor_names: Mapping[str, str] | None = None,
    ) -> None:
        check_choice("kind", kind, ["cell", "segment", None])
        if isinstance(patterns, OnePattern):
            whole, kind = as_reading(patterns), kind or "segment"
            notes, warnings = (*whole.notes, *notes), (*whole.warnings, *warnings)
            patterns = named_parts(whole.pattern)
        named = _named(patterns)
        if not named and not failed:
            raise InputError("A study needs at least one pattern.")
        every = [reading.pattern for reading in named.values()]
        if strata is not None and group is None:
            raise InputError("`strata=` is a second factor. Give the first in `group=`.")
        given, notes = {"group": group, "subject": subject, "strata": strata}, list(notes)
        labels = {k: _labels(every, one, k, notes) for k, one in given.items() if one is not None}
        headers = {k: getattr(given[k], "name", given[k]) for k in ("group", "strata")}
        headers |= factor_names or {}
        vars(self).update(
            names=tuple(named),
            readings=tuple(with_common_marks(list(named.values()), notes)),
            kind=kind or "cell",
            failed=dict(failed or {}),
            notes=tuple(notes),
            warnings=without_spellings(warnings),
            factor_names={k: name for k, name in headers.items() if isinstance(name, str)},
            _labels=pd.DataFrame(labels, range(len(named))).set_axis(pd.Index(named, name="name")),
        )

    @property
    def patterns(self) -> list[PointPattern]:
        """The patterns, as `fit` and `compare_groups` take them."""
        return [reading.pattern for reading in self.readings]

    @property
    def group(self) -> pd.Series | None:
        """Each pattern's group, by the pattern's name."""
        return self._labels.copy().get("group")

    @property
    def subject(self) -> pd.Series | None:
        """Each pattern's subject, by the pattern's name."""
        return self._labels.copy().get("subject")

    @property
    def strata(self) -> pd.Series | None:
        """Each pattern's level of the second factor, by the pattern's name."""
        return self._labels.copy().get("strata")

    def to_frame(self) -> pd.DataFrame:
        """A row for each pattern, with its labels, its number of points and its length."""
        return self._labels.assign(
            points=list(map(len, self.patterns)),
            length=[x.network.total_length for x in self.patterns],
        )

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        head = f"Study of {count(len(self), self.kind)}"
        if (subject := self.subject) is not None:
            head += f" from {count(subject.nunique(), 'subject')}"
        if (group := self.group) is not None:
            head += f", in the groups {listing(group.unique().tolist())}"
        if (strata := self.strata) is not None:
            head += f" and the strata {listing(strata.unique().tolist())}"
        return wrapped([head, *self.notes, *(f"Warning: {text}" for text in self.problems())])

    def problems(self) -> list[str]:
        """The warnings about the study, those about its patterns by kind, and what was left out."""
        said = {name: one.warnings for name, one in zip(self.names, self.readings, strict=True)}
        return [
            *self.warnings,
            *gathered(said, self.kind),
            *(f"{name} was left out. {why}" for name, why in self.failed.items()),
        ]


def gathered(warnings_by_cell: Mapping[str, Sequence[str]], noun: str = "cell") -> list[str]:
    """A paragraph for each kind of warning, with its cells, and the first one's text.

    Texts that are no `Caution` are of one kind if they are equal.

    >>> gathered({"a": [Caution("ties", "3 ties.")], "b": [Caution("ties", "5 ties."), "Short."]})
    ["2 cells ('a', 'b') have a warning like that of a: 3 ties.", 'b: Short.']
    """
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, texts in warnings_by_cell.items():
        for text in dict.fromkeys(texts):
            kinds[text.kind if isinstance(text, Caution) else text][name].append(text)
    paragraphs = []
    for cells in kinds.values():
        first = next(iter(cells))
        others = f"{count(len(cells), noun)} ({listing(cells, 6)}) have a warning like that of "
        paragraphs.append(f"{others if len(cells) > 1 else ''}{first}: {' '.join(cells[first])}")
    return paragraphs


def as_reading(x: OnePattern) -> Reading:
    """Wrap a pattern in a `Reading` without notes or warnings. A reading is returned as it is."""
    if isinstance(x, Reading):
        return x
    check_type("Each pattern", x, PointPattern)
    return Reading(x, (), (), None)


def named_parts(x: PointPattern) -> dict[str, PointPattern]:
    """The connected parts, under their segments' names if each has its own."""
    parts, table = split(x), x.network.edge_data
    names = [f"part {k}" for k in range(len(parts))]
    if "segment" in table:
        first = table["segment"].groupby(x.network.part).first().astype(str)
        names = first.tolist() if first.is_unique else names
    return dict(zip(names, parts, strict=True))


def _named(patterns: ManyPatterns) -> dict[str, Reading]:
    if isinstance(patterns, (str, pd.DataFrame)) or not isinstance(patterns, Iterable):
        raise InputError(
            f"This takes patterns, not a {type(patterns).__name__}. Read files or tables with "
            "dlnr.read_data, or with dlnr.read_study."
        )
    if not isinstance(patterns, Mapping):
        return {f"pattern {k}": as_reading(x) for k, x in enumerate(patterns)}
    named = {str(name): as_reading(x) for name, x in patterns.items()}
    if len(named) < len(patterns):
        raise InputError("Two patterns have names that read the same. Give each its own.")
    return named


def _labels(patterns: list[PointPattern], labels: Labels, what: str, notes: list[str]) -> pd.Series:
    """The labels as a column, which keeps the order of their categories if they have one."""
    values = pd.Series(labels_of(patterns, labels, what), dtype=object)
    if isinstance(labels, str) and patterns:
        labels = patterns[0].network.edge_data[labels]
    if isinstance(dtype := getattr(labels, "dtype", None), pd.CategoricalDtype):
        values = pd.Series(
            pd.Categorical(values, list(dict.fromkeys([*dtype.categories, *values])))
        )
    texts = (label for label in values if isinstance(label, str))
    return respelled(values, first_spellings(texts, f"the labels of `{what}=`", notes))
