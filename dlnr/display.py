"""Results in sentences, which show whole at a prompt and in a notebook."""

import html

import pandas as pd

from dlnr.phrases import wrapped


class StatementTable(pd.DataFrame):
    """A DataFrame that prints its column ``statement`` in full, below the other columns.

    Tables that are derived from it are ordinary DataFrames.
    """

    def __repr__(self) -> str:
        if "statement" not in self:
            return super().__repr__()
        statements = (f"{name}: {text}" for name, text in self["statement"].items())
        return f"{self.drop(columns='statement').to_string()}\n\n{wrapped(statements)}"

    def _repr_html_(self) -> str | None:
        if "statement" not in self:
            return super()._repr_html_()
        statements = "".join(
            f"<li><b>{html.escape(str(name))}:</b> {html.escape(str(text))}</li>"
            for name, text in self["statement"].items()
        )
        return f"<ul>{statements}</ul>{self.drop(columns='statement').to_html()}"
