import zipfile

import geopandas
import pytest

from dlnr.errors import InputError
from dlnr.io.read import read_data
from tests.io.drafts.test_lines import lines

RIVER = lines([(500_000, 0), (500_000, 100)], crs=32633, name=["Волга"])
SITES = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([500_000], [30]), crs=32633)


def zipped(folder, target, inside):
    with zipfile.ZipFile(target, "w") as archive:
        for file in folder.iterdir():
            if file.suffix != ".cpg":
                archive.write(file, f"{inside}{file.name}")
                archive.writestr(f"__MACOSX/{inside}._{file.name}", "junk")
    return target


@pytest.fixture
def shapefiles(tmp_path):
    (folder := tmp_path / "made").mkdir()
    RIVER.to_file(folder / "river.shp", encoding="cp1251")
    SITES.to_file(folder / "sites.shp")
    return folder


@pytest.mark.parametrize("inside", ["", "data/shape files/", "new!;/"])
@pytest.mark.parametrize("name", ["a.zip", "a!b;c.ZIP"])
def test_a_zip_gives_its_shapefiles_in_their_encoding(shapefiles, tmp_path, inside, name):
    path = zipped(shapefiles, tmp_path / name, inside)
    x = read_data(path, path, encoding="cp1251").pattern
    assert (x.offset.tolist(), x.network.edge_data["name"][0]) == ([30], "Волга")


@pytest.mark.parametrize("folder", ["new!", "a;b", "old.zip files", "what?#"])
@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_a_path_may_hold_any_sign(tmp_path, folder, suffix):
    (tmp_path / "made").mkdir()
    RIVER.to_file(tmp_path / "made" / f"river{suffix}")
    for file in (tmp_path / "made").rename(tmp_path / folder).iterdir():
        file.rename(file.with_stem("a;b!"))
    net = read_data(tmp_path / folder / f"a;b!{suffix}").pattern.network
    assert (net.total_length, net.crs) == (100, "EPSG:32633")


def test_an_ssn_folder_has_its_edges_and_its_sites(shapefiles):
    SITES.to_file(shapefiles / "predictions.gpkg")
    assert read_data(shapefiles.rename(shapefiles.with_suffix(".ssn"))).pattern.offset == [30]


def test_a_geodatabase_is_read_as_a_folder_and_zipped(tmp_path):
    RIVER.to_file(folder := tmp_path / "a.gdb", driver="OpenFileGDB")
    for path in (folder, zipped(folder, tmp_path / "a.zip", "NHD/a.gdb/")):
        assert read_data(path).pattern.network.total_length == pytest.approx(100)


def test_a_zip_without_a_layer_says_so(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("readme.txt", "nothing")
    with pytest.raises(InputError, match="no shapefile or other GIS layer"):
        read_data(path)
