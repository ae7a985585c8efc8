"""A streaming XML parser that expands no entities and fetches nothing."""

import re
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from dlnr.errors import InputError
from dlnr.io.context.options import ReadContext
from dlnr.io.tables.access import LARGEST, MAX_DEPTH, first_bytes, read_text


class XmlReader:
    """The base of a format's reader, which overrides `start` and `end`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.open: list[str] = []  # The elements around the present one, without namespaces.
        self._parser, self._skipped = expat.ParserCreate(), 0
        self._text: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Handle an element's start tag."""

    def end(self, name: str, text: str) -> None:
        """Handle an element's end tag. `text` is what follows its last child."""

    @property
    def line(self) -> int:
        """The line that is being read."""
        return self._parser.CurrentLineNumber + self._skipped

    def refuse(self, problem: str) -> NoReturn:
        """Raise an error at the present line."""
        raise InputError(f"{self.path}, line {self.line}: {problem}")

    def number(self, text: str | None, what: str) -> float:
        """The finite number in an attribute or an element."""
        try:
            value = float(text or "")
        except ValueError:
            value = float("nan")
        if not abs(value) <= LARGEST:
            self.refuse(f"{what} is {text or 'missing'!r}, not a finite number. Correct it.")
        return value

    def read(self, context: ReadContext) -> None:
        """Parse the file, calling `start` and `end` for each element."""
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", first_bytes(self.path))
        text = read_text(self.path, context, declared[1] if declared else None)
        begin = max(text.find("<"), 0)
        self._skipped, parser = text.count("\n", 0, begin), self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity
        try:
            for at in range(begin, len(text), 1 << 20):
                parser.Parse(text[at : at + (1 << 20)], False)
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise InputError(
                f"{self.path}, line {error.lineno + self._skipped}: the XML is broken or cut off "
                f"({expat.ErrorString(error.code)}). Export it again."
            ) from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.open) >= MAX_DEPTH:
            self.refuse(f"elements nest more than {MAX_DEPTH:,} deep. Export it again.")
        self.start(name := name.rpartition(":")[2], attributes)
        self.open.append(name)
        self._text.clear()

    def _end(self, _: str) -> None:
        self.end(self.open.pop(), "".join(self._text).strip())
        self._text.clear()

    def _entity(self, name: str, *_: object) -> None:
        self.refuse(f"dlnr does not expand XML entities such as {name!r}. Write its text out.")
