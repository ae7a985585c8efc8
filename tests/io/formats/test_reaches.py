import geopandas
import pandas as pd
import pytest

from dlnr.errors import InputError
from dlnr.io.read import read_data

BASINS = "next_down_zero", "reaches.csv", "fish.csv"
BY_COLUMNS = {"from": "HYRIV_ID", "to": "NEXT_DOWN", "length": "LENGTH_KM"}


@pytest.fixture(scope="module")
def flowlines(cases):
    return geopandas.read_file(cases / "reach_and_measure/flowlines.geojson")


def part_lengths(net):
    return pd.Series(net.lengths).groupby(net.topology.component[net.edges[:, 0]]).sum().tolist()


@pytest.mark.parametrize("columns", [None, BY_COLUMNS])
def test_a_next_reach_of_zero_is_none(read_case, columns):
    x = read_case(*BASINS, columns=columns).pattern
    assert (part_lengths(x.network), x.network.unit) == ([9, 6], "km")
    assert (x.edge.tolist(), x.offset.tolist()) == ([0, 2, 4], [1, 3, 0.5])


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        ("LINKNO,DSLINKNO,Length\n0,-1,4\n1,0,2\n2,-1,3\n", [6, 3]),  # Here 0 is a reach.
        ("id,toid,length\n1,,4\n2,1,2\n3,,3\n", [6, 3]),
        ("COMID,toCOMID,LENGTHKM\n1,99,4\n2,99,2\n3,98,3\n", [6, 3]),  # Cut from a larger basin.
        ("COMID,FromNode,ToNode,toCOMID,LENGTHKM\n1,7,8,3,4\n2,7,8,3,2\n3,8,9,0,3\n", [9]),
    ],
)
def test_other_tables_of_reaches_give_their_basins(write, text, lengths):
    assert part_lengths(read_data(write("a.csv", text)).pattern.network) == lengths


def test_an_edge_list_that_may_be_reaches_is_questioned():
    edges = pd.DataFrame({"from": [1, 2], "to": [0, 0], "length": [4, 5]})
    assert '`columns={"next": "to"}`' in read_data(edges).warnings[0]
    assert part_lengths(read_data(edges, columns={"next": "to"}).pattern.network) == [4, 5]


def test_sites_can_name_their_reach(cases):
    for header in ("edge", "HYRIV_ID"):
        sites = pd.DataFrame({header: [13, 21], "fraction": [0.25, 0.2]})
        x = read_data(cases / "next_down_zero/reaches.csv", sites).pattern
        assert (x.edge.tolist(), x.offset.tolist()) == ([2, 3], [1, 1])


@pytest.mark.parametrize(
    "columns",
    [
        None,
        {"measure": "measure"},
        {"edge": "COMID", "fraction": "ratio"},
        {"edge": "COMID", "offset": "measure"},
    ],
)
def test_measures_and_ratios_run_from_the_downstream_end(read_case, columns):
    x = read_case("reach_and_measure", "flowlines.geojson", "sites.csv", columns=columns).pattern
    assert (x.edge.tolist(), x.offset) == ([0, 1], pytest.approx([900, 100]))


def test_downstream_is_toward_the_mouth_however_the_lines_were_drawn(flowlines):
    drawn = flowlines.set_geometry(flowlines.reverse())
    sites = pd.DataFrame({"COMID": [701], "ratio": [0.1]})
    for frame, direction in ((drawn, "toward"), (flowlines, "toward"), (flowlines, "away")):
        x = read_data(frame, sites, (500_000, 4_999_500), direction).pattern
        assert x.coordinates[0, 1] == pytest.approx(5_000_100)


def test_a_measure_runs_over_all_flowlines_of_a_reach_code(flowlines):
    frame = flowlines.assign(REACHCODE="0303", FromMeas=[40, 0], ToMeas=[100, 40])
    sites = pd.DataFrame({"REACHCODE": [303] * 3, "REACH_meas": [10, 70, 40]})
    x = read_data(frame, sites).pattern
    assert x.coordinates[:, 1] == pytest.approx([4_999_625, 5_000_500, 5_000_000])
    with pytest.raises(InputError, match="row 0: 'measure' is 10, which is off its reach"):
        read_data(frame, pd.DataFrame({"COMID": [701], "measure": [10]}))
    with pytest.raises(InputError, match="several lines"):
        read_data(frame, pd.DataFrame({"REACHCODE": [303], "ratio": [0.5]}))
    with pytest.raises(InputError, match="no such reach"):
        read_data(frame, pd.DataFrame({"COMID": [7], "ratio": [0.5]}))


def test_a_ratio_beside_coordinates_is_a_mark(flowlines):
    sites = pd.DataFrame({"COMID": [701], "ratio": [7.5], "x": [500_000], "y": [5_000_300]})
    assert read_data(flowlines, sites).pattern.offset == pytest.approx([700])


def test_a_ratio_on_no_river_is_questioned_and_not_mirrored():
    edges = pd.DataFrame({"id": ["p"], "from": ["a"], "to": ["b"], "length": [10]})
    sites = pd.DataFrame({"edge": ["p"], "ratio": [0.2]})
    reading = read_data(edges, sites, columns={"fraction": "ratio"})
    assert (reading.pattern.offset[0], "downstream end" in reading.warnings[0]) == (2, True)
    assert read_data(edges, sites, columns={"ratio": "ratio"}).pattern.offset[0] == 8


def test_a_cell_or_a_row_that_is_no_reach_does_not_become_a_basin(write, cases):
    text = (cases / "next_down_zero/reaches.csv").read_text()
    assert (
        "line 2: 'NEXT_DOWN' is blank"
        in read_data(write("a.csv", text.replace("13", "", 1))).warnings[0]
    )
    with pytest.raises(InputError, match="line 2: .* no reach's id"):
        read_data(write("a.csv", text.replace("13", "#REF!", 1)))
    with pytest.raises(InputError, match="line 7: .* sums up"):
        read_data(write("a.csv", text + "Total,48,15\n"))


def test_upstream_and_downstream_junctions_are_an_edge_list():
    edges = pd.DataFrame({"upstream": [1, 2], "downstream": [0, 0], "length": [4, 5]})
    net = read_data(edges, columns={"from": "upstream", "to": "downstream"}).pattern.network
    assert part_lengths(net) == [9]


def test_the_sites_of_nhdplustools_go_by_their_measure_and_not_their_offset(read_case, cases):
    reading = read_case("nhd_offset", "flowlines.csv", "sites.csv")
    assert reading.pattern.offset == pytest.approx([1.5, 0.75, 0.4])
    assert "offset" in reading.pattern.mark_names
    told = read_case("nhd_offset", "flowlines.csv", "sites.csv", columns={"offset": "offset"})
    assert told.pattern.offset == pytest.approx([0.00006, 0.00021, 0.00013])
    sites = pd.read_csv(cases / "nhd_offset/sites.csv").rename(columns={"REACH_meas": "measure"})
    unclear = read_data(cases / "nhd_offset/flowlines.csv", sites)
    assert any("not by 'measure'" in text for text in unclear.warnings)
