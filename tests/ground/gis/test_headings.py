"""Nothing that bears on a height is dropped or assumed in silence."""

import numpy as np
import pytest
import shapely

from polehop.gis.places import read_network, read_pads, warn_of_assumed_heights
from polehop.gis.records import FOOT_M, Report, Source
from tests.ground.gis.made import feature, geojson, refusal, table, towers_in, write

COLORADO = "EPSG:2232"  # in US survey feet
HEIGHTS = """Total Height (m)|Structure Height|Struct. Ht|TWR_HGT|towerHeight|Height AGL [m]|height_m|HEIGHT
Height above ground|Overall height|Pole Height (metres)|Masthöhe [m]|Gesamthöhe|Höhe über Grund
Hauteur totale|Hauteur du pylône|Altura total (m)|Altura de la torre|Altezza sostegno|Wysokość słupa
Masthoogte|Výška stožáru|Высота опоры, м|Direk yüksekliği|塔高|全高(m)|鉄塔高さ|철탑 높이|ارتفاع البرج
HGT|Bauhöhe|Htot|heightMeters|Tornhöjd|Ύψος πυλώνα"""
GROUNDS = """Ground Elevation (m)|Base elev.|GND_ELEV|Elevation AMSL|Height above sea level|Geländehöhe
Höhe ü. NN|Centerline Z Elevation|Cota terreno|Altitude du sol|Quota s.l.m.|Rzędna terenu|Отметка земли
海拔|標高|地面高程"""


def headings(text):
    return text.replace("\n", "|").split("|")


def read(tmp_path, given, reader=read_network, **options):
    report = Report()
    quoted = {f'"{name}"': cells for name, cells in given.items()}
    path = table(tmp_path / "t.csv", [(0, 0), (0, 300), (0, 600)], **quoted)
    found = reader(Source(path, **options), report)
    return getattr(found, "towers", found), " ".join(report.warnings)


@pytest.mark.parametrize("heading", headings(HEIGHTS))
def test_an_ordinary_heading_gives_the_height(tmp_path, heading):
    towers, warned = read(tmp_path, {heading: [85, 30, 31]})
    assert (towers[0].height_m, towers[0].ground_m, warned) == (85, None, "")


@pytest.mark.parametrize("heading", headings(GROUNDS))
def test_an_ordinary_heading_gives_the_ground(tmp_path, heading):
    towers, warned = read(tmp_path, {heading: [85, 90, 95]})
    assert (towers[0].height_m, towers[0].ground_m, warned) == (None, 85, "")


@pytest.mark.parametrize("heading", ["Crossarm height", "Top elevation", "呼高", "Height (conductor)", "Q7"])
def test_a_column_that_could_be_a_height_is_named_and_not_used(tmp_path, heading):
    towers, warned = read(tmp_path, {heading: [85, 30, 31]})
    assert (towers[0].height_m, towers[0].ground_m) == (None, None)
    assert f"did not use '{heading}'" in warned and "--column height=NAME" in warned
    assert read(tmp_path, {heading: [85, 30, 31]}, columns={"height": heading})[0][0].height_m == 85


def test_a_second_column_of_heights_is_named(tmp_path):
    towers, warned = read(tmp_path, {"height": [20] * 3, "Total height": [45] * 3, "voltage": [110] * 3})
    assert towers[0].height_m == 45 and "did not use 'height'," in warned


def test_a_column_that_could_be_the_name_is_named(tmp_path):
    report = Report()
    read_network(Source(write(tmp_path / "t", "Kennz,lat,lon\nA7,47.1,9.5\nA8,47.11,9.5\n")), report)
    assert "did not use 'Kennz', which could be a name" in report.warnings[0]


def test_towers_whose_height_is_assumed_are_named(tmp_path):
    warn_of_assumed_heights(read(tmp_path, {"height": [30, "", 0]})[0], 40, report := Report())
    assert report.warnings[0].startswith("no height is given for t2, t3, so 40 m is assumed")


def test_a_table_in_chinese_is_read_whole(tmp_path):
    (tower,) = towers_in(write(tmp_path / "t", "杆塔编号,经度,纬度,海拔,塔高\n甲线#001,112.5,36.2,812,62\n"))
    assert (tower.id, tower.lat, tower.lon, tower.ground_m, tower.height_m) == (
        "甲线#001",
        36.2,
        112.5,
        812,
        62,
    )


@pytest.mark.parametrize(
    ("heading", "cell", "unit_m"),
    [("Height (ft)", 100, None), ("height_ft", 100, 1), ("height", "100 ft", None), ("height", "100'", None),
     ("height", 100, FOOT_M), ("Height [cm]", 3048, None), ("Height (')", 100, None), ("HeightFt", 100, None),
     ("Hauteur (pi)", 100, None), ("Höhe (Fuß)", 100, None), ("Высота опоры, фт", 100, None)],
)  # fmt: skip
def test_a_height_is_converted_to_metres(tmp_path, heading, cell, unit_m):
    assert read(tmp_path, {heading: [cell] * 3}, height_unit_m=unit_m)[0][0].height_m == 30.48


def test_a_height_without_a_unit_is_asked_about_where_anything_else_is_in_feet(tmp_path):
    path = write(tmp_path / "t", "id,easting,northing,z,height\nB1,3142100,1425400,6000,90\n")
    assert "--height-unit ft" in refusal(towers_in, path, crs=COLORADO)
    (tower,) = towers_in(path, crs=COLORADO, height_unit_m=FOOT_M)
    assert (tower.ground_m, tower.height_m) == (1828.8, 27.43)
    assert "--height-unit ft" in refusal(read, tmp_path, {"elevation_ft": [900] * 3, "height": [90] * 3})


def test_feet_that_a_title_or_a_column_of_units_names_are_asked_about(tmp_path):
    assert "'UOM' says 'FT'" in refusal(read, tmp_path, {"height": [90] * 3, "UOM": ["FT", "", "FT"]})
    assert read(tmp_path, {"height": [90] * 3, "UOM": ["m"] * 3})[0][0].height_m == 90
    path = write(tmp_path / "t", "All heights in feet\nid,lat,lon,height\nA,47.1,9.5,90\n")
    assert "it says 'All heights in feet'" in refusal(towers_in, path)
    assert towers_in(path, height_unit_m=FOOT_M)[0].height_m == 27.43


def test_a_height_that_looks_like_an_elevation_is_asked_about(tmp_path):
    assert "--column ground=Height" in refusal(read, tmp_path, {"Height": [412, 415, 420]})


def test_a_pad_is_offered_no_height(tmp_path):
    _, warned = read(tmp_path, {"Höhe": [600] * 3}, read_pads)
    assert "ground=NAME" in warned and "height=NAME" not in warned


def test_a_height_one_level_down_in_geojson_is_read(tmp_path):
    path = geojson(tmp_path / "t", feature("Point", [9.5, 47.1], name="A", survey={"height": 85, "id": 7}))
    assert [(tower.id, tower.height_m) for tower in towers_in(path)] == [("A", 85)]


@pytest.mark.parametrize(
    ("description", "mode", "column"),
    [("Line 7<br/><b>Height:</b> 85 m", "", "Height in the description"),
     ("<table><tr><td>ID</td><td>1</td></tr><tr><td>HGT</td><td>85</td></tr></table>", "",
      "HGT in the description"),
     ("", "relativeToGround", "height of the placemark")],
)  # fmt: skip
def test_a_height_that_kml_keeps_out_of_its_data_is_named(tmp_path, description, mode, column):
    point = f"<Point><altitudeMode>{mode}</altitudeMode><coordinates>9.5,47.1,85</coordinates></Point>"
    mark = f"<Placemark><name>A</name><description><![CDATA[{description}]]></description>{point}</Placemark>"
    read_network(Source(path := write(tmp_path / "t", f"<kml>{mark}</kml>")), report := Report())
    assert f"did not use '{column}'" in report.warnings[0]
    assert [(t.id, t.height_m) for t in towers_in(path, columns={"height": column})] == [("A", 85)]


def test_a_flight_plans_altitude_is_not_the_ground(tmp_path):
    towers, warned = read(tmp_path, {"altitude(m)": [60] * 3, "heading(deg)": [0] * 3})
    assert towers[0].ground_m is None and "is a flying height" in warned
    towers, warned = read(tmp_path, {"altitude": [60] * 3})
    assert towers[0].ground_m == 60 and "If it is a flying height" in warned


def test_x_and_y_are_asked_about_where_both_orders_lie_in_the_crs(tmp_path):
    path = write(tmp_path / "t", "id,X,Y\nS1,350000,640000\n")
    asked = refusal(towers_in, path, crs="EPSG:2180")
    assert "could be east or north" in asked and "° N" in asked
    (tower,) = towers_in(path, crs="EPSG:2180", columns={"x": "Y", "y": "X"})
    assert (tower.lat, tower.lon) == pytest.approx((51, 21), abs=0.01)


def test_x_is_the_northing_where_the_crs_says_so_and_nothing_else_fits(tmp_path):
    report = Report()
    network = read_network(
        Source(write(tmp_path / "t", "id,X,Y\nS1,5540000,3500000\n"), "EPSG:31467"), report
    )
    assert network.towers[0].lon == pytest.approx(9, abs=0.01) and "as the northing" in report.warnings[0]


@pytest.mark.parametrize("crs", ["EPSG:2436", "EPSG:2384"], ids=["Beijing 1954", "Xian 1980"])
def test_a_datum_with_no_known_shift_is_refused(tmp_path, crs):
    path = write(tmp_path / "t", "id,easting,northing\nA,500000,3300000\n")
    assert "no datum shift" in refusal(towers_in, path, crs=crs)


def test_a_pads_service_is_read_and_a_misspelt_one_is_refused(tmp_path):
    pads, _ = read(tmp_path, {"Service": ["Dock", "", "crew"]}, read_pads)
    assert [pad.service for pad in pads] == ["dock", "plug", "crew"]
    assert "line 3: 'dok'" in refusal(read, tmp_path, {"service": ["swap", "dok", ""]}, read_pads)


def test_feet_in_a_cell_put_a_length_without_a_unit_in_doubt(tmp_path):
    given = {"Height": ["85 ft"] * 3, "Elevation": [900, 910, 920]}
    assert "'Height' has '85 ft'" in refusal(read, tmp_path, given)
    assert read(tmp_path, given, height_unit_m=FOOT_M)[0][0].ground_m == 274.32


@pytest.mark.parametrize(("lon", "unit_m", "doubt"), [(-95, None, True), (-95, 1, False), (9, None, False)])
def test_metres_are_not_assumed_in_silence_where_feet_are_usual(tmp_path, lon, unit_m, doubt):
    path = write(tmp_path / "t", f"id,lat,lon,Elevation\nA,39,{lon},900\n")
    read_network(Source(path, height_unit_m=unit_m), report := Report())
    assert any("taken as metres" in warning for warning in report.warnings) == doubt


@pytest.mark.parametrize("mark", [-1, -99])
def test_a_mark_for_a_missing_elevation_is_no_ground(tmp_path, mark):
    towers, warned = read(tmp_path, {"Elevation": [850, mark, 860]})
    assert [tower.ground_m for tower in towers] == [850, None, 860] and "counts as missing" in warned
    assert read(tmp_path, {"Elevation": [3, mark, 860]})[0][1].ground_m == mark


@pytest.mark.parametrize(("z", "named"), [(885, True), (801, False), (0, False)])
def test_a_third_coordinate_that_contradicts_the_elevation_is_named(tmp_path, z, named):
    path = geojson(tmp_path / "t", feature("Point", [9.5, 47.1, z], name="A", elevation=800))
    read_network(Source(path), report := Report())
    assert any("third coordinate" in warning for warning in report.warnings) == named


@pytest.mark.parametrize("text", ['"power"=>"tower","height"=>"85"', "Lattice. Höhe: 85 m"])
def test_a_height_in_free_text_is_named(tmp_path, text):
    path = geojson(tmp_path / "t", feature("Point", [9.5, 47.1], name="A", other_tags=text))
    read_network(Source(path), report := Report())
    assert "heights in the text of 'other_tags'" in report.warnings[0]


@pytest.mark.parametrize("datum", ["GCJ-02", "NAD27", "ED50"])
def test_degrees_whose_heading_names_another_datum_are_not_taken_for_gps(tmp_path, datum):
    path = write(tmp_path / "t", f"id,Lat ({datum}),Lon ({datum})\nA,40,-3.4\n")
    assert "another datum" in refusal(towers_in, path)
    assert towers_in(path, crs="EPSG:4230")[0].lon == pytest.approx(-3.4013, abs=2e-4)


@pytest.mark.parametrize(("unit", "wrong", "right"), [("m", 2264, 32119), ("ft", 32119, 2264)])
def test_a_grid_in_another_unit_than_its_heading_is_refused(tmp_path, unit, wrong, right):
    path = write(tmp_path / "t", f"id,Easting ({unit}),Northing ({unit})\nA,900000,250000\n")
    assert "in that unit" in refusal(towers_in, path, crs=f"EPSG:{wrong}")
    assert len(towers_in(path, crs=f"EPSG:{right}")) == 1


@pytest.mark.parametrize(
    "heading",
    ["Cota pie de torre", "Tower foot elevation", "Höhe Mastfuß", "Hoogte mastvoet", "PI Elevation"],
)
def test_the_foot_of_a_tower_is_no_unit(tmp_path, heading):
    towers, warned = read(tmp_path, {heading: [85, 90, 95]})
    assert towers[0].height_m is None and (towers[0].ground_m == 85 or f"did not use '{heading}'" in warned)


@pytest.mark.parametrize("heading", ["Alt. torre", "GPS height", "Height (WGS84)"])
def test_a_heading_that_may_mean_the_tower_or_the_ground_is_not_used(tmp_path, heading):
    towers, warned = read(tmp_path, {heading: [85, 90, 95]})
    assert (towers[0].height_m, towers[0].ground_m) == (None, None) and f"did not use '{heading}'" in warned


@pytest.mark.parametrize(
    ("given", "said"),
    [({"Height": [30] * 3, "Leg extension": [6] * 3}, "did not use 'Leg extension'"),
     ({"Elevation (WGS84)": [500] * 3}, "above the ellipsoid"),
     ({"Type": ["Angle", "Transformer", "Angle"]}, "left out 1 × Transformer")],
)  # fmt: skip
def test_what_may_stand_higher_than_was_read_gets_a_warning(tmp_path, given, said):
    assert said in read(tmp_path, given)[1]


def test_a_length_that_can_be_read_in_two_ways_is_refused(tmp_path):
    assert "speaks of feet" in refusal(read, tmp_path, {"Height (m/ft)": [85] * 3})
    assert "decimals or thousands" in refusal(read, tmp_path, {"Cota": [987, "1.034", "1.120"]})


def test_a_second_row_of_headings_says_which_height_is_the_towers(tmp_path):
    text = "id;lat;lon;Height;;Level\n;;;Crossarm;Total;above sea\nA;47.101;9.5;20;85' 6\";9\n"
    assert towers_in(write(tmp_path / "t", text), height_unit_m=1)[0].height_m == 26.06
    text = "id,lat,lon,Height\n,,,above sea level\nA,47.101,9.5,85\n"
    (tower,) = towers_in(write(tmp_path / "t", text))
    assert (tower.ground_m, tower.height_m) == (85, None)


@pytest.mark.parametrize(
    "text",
    ["Lat,N/S,Lon,E/W\n33.5,S,70.75,W", "Latitud (Sur),Longitud (Oeste)\n33.5,70.75",
     'id,"Position (lon, lat)"\nA,"-70.75, -33.5"', "Широта;Долгота\n33°30' ю.ш.;70°45' з.д.",
     "纬度,经度\n南纬33度30分0秒,西经70度45分0秒"],
)  # fmt: skip
def test_the_hemisphere_and_the_order_are_read_wherever_they_are_given(tmp_path, text):
    (tower,) = towers_in(write(tmp_path / "t", text))
    assert (tower.lat, tower.lon) == (-33.5, -70.75)


@pytest.mark.parametrize(
    ("text", "crs", "said"),
    [("Lat Deg,Lat Min,Lat Sec,Lon Deg,Lon Min,Lon Sec\n47,6,12,9,30,5", None, "whole degrees"),
     ("Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n47,6,12,9,30,5", None, "whole degrees"),
     ("lat,lon,Datum\n40.1,-100.1,NAD27", None, "another datum"),
     ("Coordinates in ED50\nlat,lon\n40.1,-3.1", None, "another datum"),
     ("Zone,Easting,Northing\n33T,537000,5216000", "EPSG:32632", "for that zone")],
)  # fmt: skip
def test_a_position_that_another_cell_contradicts_is_refused(tmp_path, text, crs, said):
    assert said in refusal(towers_in, write(tmp_path / "t", text), crs=crs)


def test_the_width_and_length_of_a_footing_are_no_latitude_and_longitude(tmp_path):
    path = write(tmp_path / "t", "Mast;Rechtswert;Hochwert;Breite;Länge\nA;537000;5216000;6,5;7,5\n")
    assert towers_in(path, crs="EPSG:25832")[0].lat == pytest.approx(47.0965, abs=1e-4)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("cp1250", "lat;lon;Wysokość słupa"), ("cp1254", "Enlem;Boylam;Direk Yüksekliği"),
     ("big5", "緯度;經度;塔高"), ("euc_jp", "緯度;経度;鉄塔高さ"), ("cp874", "ละติจูด;ลองจิจูด;ความสูง"),
     ("cp1256", "خط العرض;خط الطول;الارتفاع"), ("cp1255", "קו רוחב;קו אורך;גובה"),
     ("cp866", "Широта;Долгота;Высота опоры")],
)  # fmt: skip
def test_the_code_page_in_which_most_headings_are_known_is_taken(tmp_path, encoding, header):
    assert towers_in(write(tmp_path / "t", f"{header}\n47,1;9,5;85\n".encode(encoding)))[0].height_m == 85


@pytest.mark.parametrize(
    ("encoding", "heading", "given"),
    [
        ("cp1251", "Высота", None),
        ("gbk", "塔高", None),
        ("utf-8", "Masthöhe", None),
        ("cp866", "Высота", "cp866"),
    ],
)
def test_a_shapefile_that_names_no_code_page_is_read_like_a_table(tmp_path, encoding, heading, given):
    pyogrio = pytest.importorskip("pyogrio", reason="needs the gis extra")
    point, path = shapely.to_wkb(shapely.points([(9.5, 47.1)])), tmp_path / "s.shp"
    pyogrio.raw.write(
        path, point, [np.array([85.0])], [heading], geometry_type="Point", crs="EPSG:4326", encoding=encoding
    )
    path.with_suffix(".cpg").unlink()
    assert towers_in(path, encoding=given)[0].height_m == 85
