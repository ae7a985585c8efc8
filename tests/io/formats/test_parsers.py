"""What every parser of dlnr's own must do with any tree, and with any damage."""

import gzip
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlnr.errors import InputError
from dlnr.io.read import read_data
from dlnr.io.tables import access
from tests.io.tracings import as_asc, as_graphml, as_nml, as_xml, random_branch, walk

WRITERS = [as_asc, as_xml, as_graphml, as_nml]
seeds = st.integers(0, 2**32)


def read_text(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "cell")).write_text(text)
        return read_data(path).pattern


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=20)
@given(seeds)
def test_a_random_tree_returns(writer, seed):
    tree = random_branch(np.random.default_rng(seed))
    x, (places, parents, distances, spines) = read_text(writer(tree)), zip(*walk(tree), strict=True)
    assert x.network.vertices.tolist() == list(places)
    assert x.network.vertices[x.network.edges[:, 0]].tolist() == list(parents[1:])
    assert x.network.root_distance == pytest.approx(distances)
    if writer is as_nml:  # A node has one comment.
        spines = [names[:1] for names in spines]
    if writer is not as_graphml and len(x):
        assert x.root_distance == pytest.approx(np.repeat(distances, list(map(len, spines))))
        types = x.marks["comment" if writer is as_nml else "type"]
        assert types.tolist() == [name for names in spines for name in names]
    assert len(x) == (0 if writer is as_graphml else sum(map(len, spines)))


@pytest.mark.parametrize("writer", WRITERS)
@given(seeds, st.floats(0, 1))
def test_a_cut_file_is_refused_at_its_last_line(writer, seed, share):
    text = writer(random_branch(np.random.default_rng(seed)))
    text = text[: 20 + int(share * (len(text) - 21))]
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 1}:"):
        read_text(text)


@pytest.mark.parametrize("writer", WRITERS)
@given(seeds, st.sampled_from(["x", "1e999", "1.2.3", "nan", "", "?"]))
def test_a_garbled_coordinate_is_refused_at_its_line(writer, seed, rubbish):
    rng = np.random.default_rng(seed)
    text = writer(random_branch(rng))
    before = {as_asc: r"^\( (?:\S+ ){%d}", as_xml: r'<point (?:\S+ ){%d}.="', as_graphml: '"%s">'}
    before[as_nml] = r'<node \S+ (?:\S+ ){%d}.="'
    axis = rng.integers(3)
    pattern = before[writer] % ("xyz"[axis] if writer is as_graphml else axis)
    found = list(re.finditer(rf"(?m){pattern}(-?\d[\d.e-]*)", text))
    start, end = found[rng.integers(len(found))].span(1)
    with pytest.raises(InputError, match=f"line {text.count(chr(10), 0, start) + 1}:"):
        read_text(text[:start] + rubbish + text[end:])


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=100)
@given(seeds)
def test_any_damage_is_read_or_refused_but_never_a_traceback(writer, seed):
    rng = np.random.default_rng(seed)
    text = list(writer(random_branch(rng, depth=2)))
    for at in rng.integers(len(text), size=rng.integers(1, 4)):
        text[at] = rng.choice(["", *'()<>|"/;& \n0ex-'])
    try:
        assert read_text("".join(text)).network.total_length > 0
    except InputError as error:
        assert "cell" in str(error)


def test_a_tree_ten_thousand_forks_deep_is_read():
    steps = range(1, 10_001)
    asc = "".join(f"(({k} 1 0 1) | ({k} 0 0 1)\n" for k in steps) + ")" * 10_000
    point = '<point x="{}" y="{}" z="0" d="1"/>'.format
    xml = "".join(f"<branch>{point(k, 1)}</branch><branch>{point(k, 0)}" for k in steps)
    for text in (
        f"((Dendrite) (0 0 0 1) {asc})",
        f"<mbf><tree>{point(0, 0)}{xml}{'</branch>' * 10_000}</tree></mbf>",
    ):
        assert read_text(text).network.total_length == pytest.approx(10_000 * (1 + np.sqrt(2)))


@pytest.mark.parametrize("root", ["mbf", "graphml", "things"])
def test_xml_entities_are_neither_expanded_nor_fetched(write, root):
    other = write("other.txt", "SECRET")
    dtd = write("other.dtd", '<!ENTITY a "SECRET">')
    for doctype in (
        '[<!ENTITY b "SECRET"><!ENTITY a "&b;&b;">]',
        f'[<!ENTITY a SYSTEM "{other.as_uri()}">]',
        f'SYSTEM "{dtd.as_uri()}"',
    ):
        path = write("a.xml", f"<!DOCTYPE {root} {doctype}>\n<{root}>&a;</{root}>")
        with pytest.raises(InputError, match="does not expand XML entities") as caught:
            read_data(path)
        assert "SECRET" not in str(caught.value)


CAPPED = """
import resource, sys
from dlnr.errors import InputError
from dlnr.io.read import read_data
import geopandas
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 450_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        read_data(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_input_past_the_limits_is_refused_under_a_cap_on_memory(write):
    block, blocks = b" " * 10_000_000, access.MAX_BYTES // 10_000_000 + 1
    packed = gzip.compress(b"((Dendrite)") + gzip.compress(block) * blocks
    paths = [write("a.asc.gz", packed), write("a.rds", packed), write("big.xml", "<mbf>")]
    with paths[-1].open("ab") as stream:
        stream.truncate(access.MAX_BYTES + 1)
    paths.append(paths[0].with_name("a.zip"))
    with zipfile.ZipFile(paths[-1], "w") as archive:
        archive.writestr("a.shp", "x")
        archive.filelist[0].file_size = access.MAX_BYTES + 1
    paths.append(write("deep.asc", "((Dendrite) (0 0 0 1)" + "(" * 50 * access.MAX_DEPTH))
    paths.append(write("deep.xml", "<mbf>" + "<a>" * 50 * access.MAX_DEPTH))
    paths.append(write("deep.nml", "<things>" + "<a>" * 50 * access.MAX_DEPTH))
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    limits = re.findall(r"(?:to|the) (500 MB)|than ([\d,]+) deep", done.stdout)
    assert limits == [("500 MB", "")] * 4 + [("", f"{access.MAX_DEPTH:,}")] * 3, done.stderr
