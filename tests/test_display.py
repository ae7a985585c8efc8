import html

import numpy as np
import pandas as pd
import pytest

import dlnr
from tests.strategies import line


def tables():
    cells = [dlnr.simulate(dlnr.Poisson(1), line(100), seed=k) for k in range(8)]
    comparison = dlnr.compare_groups(cells, list("aaaabbbb"), np.arange(8), n_jobs=1)
    return {"findings": dlnr.findings(cells[0], 19, n_jobs=1), "groups": comparison.to_frame()}


@pytest.mark.parametrize("kind", ["findings", "groups"])
def test_a_printed_table_has_every_statement_whole(kind, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    table = tables()[kind]
    printed = " ".join(str(table).split())
    for statement in table["statement"]:
        assert statement in printed
        assert html.escape(statement) in table._repr_html_()
    assert max(map(len, str(table).split("\n\n")[1].splitlines())) <= 60
    assert type(table[["p_value"]]) is pd.DataFrame
    del table["statement"]
    assert str(table) == str(pd.DataFrame(table))
