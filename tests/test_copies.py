import numpy as np
import pandas as pd
import pytest

import dlnr

pytestmark = pytest.mark.filterwarnings("error")


def run(line):
    network = dlnr.Network(None, [[0, 1]], [5], edge_data={"width": [1.0]})
    x = dlnr.PointPattern(network, 0, [1, 2], {"size": [3.0, 4.0]})
    names = {"x": x, "np": np, "kept": {}, "array": np.zeros(2), "other": type("Other", (), {})}
    exec(line, names)
    return names


@pytest.mark.parametrize(
    "line",
    [
        'x.marks["size"] = [1, 2]',
        'x.marks["new"] = x.marks["size"] * 2',
        'x.marks["size"] += 1',
        'x.marks.loc[x.marks["size"] > 3, "size"] = 0',
        'x.marks["size"][0] = 1',
        "x.marks[:1] = 0",
        'x.marks.columns = ["a"]',
        'del x.marks["size"]',
        'x.network.edge_data["width"] = 2',
        'def change():\n    x.marks["size"] = 1\nchange()',
    ],
)
def test_a_write_that_would_be_lost_fails(line):
    with pytest.raises(dlnr.InputError, match="would be lost.*(with_marks|edge_data=)"):
        run(line)


@pytest.mark.parametrize(
    "line",
    [
        'kept["a"] = x.marks["size"].sum()',
        'kept["b"], kept["a"] = x.marks, 7',
        'kept["a"] = other.table = x.marks["size"].sum()',
        'other.table = x.marks; kept["a"] = 7',
        'array[x.marks["size"] > 3] = 7; kept["a"] = array[1]',
        'x.marks.pipe(lambda _: kept)["a"] = 7',
        '(kept if len(x.marks) else None)["a"] = 7',
        'for name in x.marks:\n    kept["a"] = 7',
        'kept["a"] = 0; kept["a"] += x.marks["size"].sum()',
    ],
)
def test_reading_the_marks_within_another_assignment_is_no_write(line):
    assert run(line)["kept"]["a"] == 7


def test_a_copy_with_a_name_is_a_plain_table_that_can_be_changed():
    names = run('table = x.marks; table["size"] = 0; y = x.with_marks(table)')
    assert type(names["table"]) is pd.DataFrame
    assert [names[k].marks["size"].tolist() for k in "xy"] == [[3, 4], [0, 0]]
