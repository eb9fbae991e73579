import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop.gis import values
from polehop.gis.places import read_network
from polehop.gis.records import Report, Source
from tests.ground.gis.made import refusal, rows_in, towers_in, write

CLEAN = "id,lat,lon\n007,47.25,9.5\nMä8,47.255,9.51\n"
ROWS = [("007", 47.25, 9.5), ("Mä8", 47.255, 9.51)]
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'id,lat,lon\n007,"47,25","9,5"\nMä8,"47,255","9,51"\n',
    "title, gaps and a total": "Line 7, north,,\n\n" + CLEAN.replace("\nM", "\n,,\nM") + "Total,2,\n",
    "a row of units": CLEAN.replace("lon\n", "lon\n,deg,deg\n"),
    "two tables joined": CLEAN.replace("\nM", "\nid,lat,lon\nM"),
    "ids kept as text by a formula": CLEAN.replace("007", '="007"'),
    "other order and case": " LONGITUDE , Name,Latitude (°N)\n9.5,007,47.25\n9.51,Mä8,47.255\n",
    "German": CLEAN.replace("id,lat,lon", "Mast-Nr.,Geogr. Breite,Geogr. Länge"),
    "Spanish": CLEAN.replace("id,lat,lon", "Apoyo,Latitud,Longitud"),
    "Polish": CLEAN.replace("id,lat,lon", "Nr,Szerokość,Długość").encode("cp1250"),
    "x and y in degrees": CLEAN.replace("lat,lon", "Y,X"),
    "degrees, minutes, seconds": "id;lat;lon\n007;47°15'00\"N;9°30′0″E\nMä8;N 47° 15,3';9 30 36\n",
    "WKT": "WKT,id\nPOINT (9.5 47.25),007\npoint(9.51 47.255),Mä8\n",
    "one column for both": 'id,Coordinates\n007,"47.25, 9.5"\nMä8,"47.255,9.51"\n',
}


@pytest.mark.parametrize("how", AS_SAVED)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, how):
    assert rows_in(write(tmp_path / "t.csv", AS_SAVED[how])) == ROWS


def test_a_guessed_code_page_is_reported_and_can_be_named(tmp_path):
    path, report = write(tmp_path / "t.csv", "id;lat;lon\nŁ1;47;9\n".encode("cp1250")), Report()
    read_network(Source(path), report)
    assert "--encoding" in report.warnings[0]
    assert rows_in(path, encoding="cp1250") == [("Ł1", 47, 9)]


def test_a_row_that_is_taken_for_a_remark_is_quoted_in_a_warning(tmp_path):
    report = Report()
    assert (
        len(read_network(Source(write(tmp_path / "t.csv", CLEAN + "Mast 9 near river,,\n")), report).towers)
        == 2
    )
    assert "line 4: left out 'Mast 9 near river'" in report.warnings[0]


def test_a_stray_value_in_a_far_corner_of_a_sheet_is_refused_at_once(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["XFD2000"] = "lat", "x"
    book.save(tmp_path / "t.xlsx")
    assert "column XFD and row 2,000" in refusal(towers_in, tmp_path / "t.xlsx")


def test_a_cyrillic_header_gives_away_its_code_page(tmp_path):
    path = write(tmp_path / "t.csv", "Опора;Широта;Долгота\nЛ1;55,7;37,6\n".encode("cp1251"))
    assert rows_in(path) == [("Л1", 55.7, 37.6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("id,lat,lon\n", "no towers"),
        ("a,47.1,9.5\nb,47.2,9.5\n", "no header row"),
        (CLEAN + "9,,9.5\n", "line 4: 'lat' has no value"),
        (CLEAN + "9\n", "line 4: 'lon' has no value"),
        (CLEAN.encode() + b"\xff9,47,9\n", "line 4: a byte there is not UTF-8"),
        (CLEAN + "9,north,9.5\n", "line 4: 'north' under 'lat'"),
        (CLEAN + "9,1e999,9.5\n", "line 4"),
        (CLEAN + "9,47,25,9,5\n", "decimal comma"),
        (CLEAN + "9,0,0\n", "line 4: the position is 0, 0"),
        (CLEAN + "007,47.3,9.5\n", "line 4: the id '007' is repeated from line 2"),
        (CLEAN + "9,47°61'N,9.5\n", "impossible minutes"),
        (CLEAN + "9,47°N,9°30'O\n", "Write E or W"),
        (CLEAN + "9,9°E,47°N\n", "swapped"),
        ("id,lat,lon\n1,127.7,26.2\n", "swapped"),
        ("id,lat,lon,lat\n1,47,9,48\n", "two columns"),
        ("id,x,y\n1,537646,5229453\n", "--crs"),
        ('id,lat,lon,note\n1,47.1,9.1,"open\n2,47.2,9.2,x\n', "open quote"),
        ("id,lat,lon,Höhe\n1,47,9,455\n", "--column ground=Höhe"),
        ("id,lat,lon,height\n1,47,9,1455\n", "cannot be the tower's height"),
        ('id,lat,lon,elevation\n1,47,9,"1,455"\n', "decimals or thousands"),
    ],
)
def test_a_faulty_table_gets_a_message_with_the_place_and_the_cause(tmp_path, content, message):
    said = refusal(towers_in, write(tmp_path / "t.csv", content))
    assert said.startswith(str(tmp_path / "t.csv"))
    assert message in said


@pytest.mark.parametrize(
    ("row", "ground_m"),
    [
        ("47,1;9,5;1.455", 1455),
        ("47.1;9.5;1,455", 1455),
        ("47.1;9.5;1.455", 1.46),
        ("47.1;9.5;1'455 m", 1455),
        ("47.1;9.5;1000 ft", 304.8),
    ],
)
def test_the_coordinates_show_whether_a_mark_is_for_decimals_or_thousands(tmp_path, row, ground_m):
    (tower,) = towers_in(write(tmp_path / "t.csv", f"lat;lon;elevation\n{row}\n"))
    assert tower.ground_m == ground_m


def test_a_heading_in_feet_is_converted(tmp_path):
    (tower,) = towers_in(write(tmp_path / "t.csv", "lat,lon,Elevation (ft),height_ft\n47,9,1000,100\n"))
    assert (tower.ground_m, tower.height_m) == (304.8, 30.48)


def test_elevations_that_are_all_zero_are_unknown(tmp_path):
    (tower,) = towers_in(write(tmp_path / "t.csv", "lat,lon,z\n47,9,0\n"))
    assert tower.ground_m is None


def test_columns_can_be_named_and_ids_left_to_be_numbered(tmp_path):
    path = write(tmp_path / "t.csv", "id,phi,lambda\n1,47,9\n1,47.1,9\n")
    assert rows_in(path, columns={"lat": "phi", "lon": "lambda", "id": ""}) == [
        ("t1", 47, 9),
        ("t2", 47.1, 9),
    ]


def test_a_workbook_keeps_ids_and_reads_the_sheet_that_has_coordinates(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Survey of 2026"])
    sheet = book.create_sheet("Masten")
    for row in (
        ["Line 7"],
        [],
        [None, "Nr", "Breite", "Länge"],
        [None, "007", "47,25", 9.5],
        [None, 8, 47.3, 9.5],
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert rows_in(tmp_path / "t.xlsx") == [("007", 47.25, 9.5), ("8", 47.3, 9.5)]


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_any_angle_in_degrees_minutes_and_seconds_is_read(whole, minutes, hundredths, side):
    angle = (whole + minutes / 60 + hundredths / 360_000) * (1 if side == "E" else -1)
    for text in (
        f"{whole}°{minutes}'{hundredths / 100}\"{side}",
        f"{side} {whole}:{minutes}:{hundredths / 100}",
    ):
        assert values.degrees(text) == pytest.approx(angle)


@pytest.mark.parametrize("second", ["height (m),elevation (m)", "elevation (m),height (ft)"])
def test_joined_tables_with_other_columns_or_units_are_refused(tmp_path, second):
    text = f"id,lat,lon,elevation (m),height (m)\nA,47,9,30,85\nid,lat,lon,{second}\nB,47.001,9,85,30\n"
    assert "line 3: a second header" in refusal(towers_in, write(tmp_path / "t.csv", text))


@pytest.mark.parametrize(
    "text",
    ["lat,lon,height\n47,9,90\nAll heights are in feet\n", "lat,lon,height,SPAN_FT\n47,9,90,1100\n"],
)
def test_feet_in_a_footnote_or_in_any_heading_put_a_bare_height_in_doubt(tmp_path, text):
    path = write(tmp_path / "t.csv", text)
    assert "--height-unit" in refusal(towers_in, path)
    assert towers_in(path, height_unit_m=0.3048)[0].height_m == 27.43


@pytest.mark.parametrize("cell", ["Unknown", "TBD", "k.A.", "-9999", "-999999.0"])
def test_a_mark_for_an_unmeasured_height_counts_as_missing(tmp_path, cell):
    path = write(tmp_path / "t.csv", f"lat,lon,height\n47,9,{cell}\n47.001,9,30\n")
    assert [tower.height_m for tower in towers_in(path)] == [None, 30]


def test_a_height_that_no_pole_has_gets_a_warning(tmp_path):
    report = Report()
    read_network(Source(write(tmp_path / "t.csv", "lat,lon,height\n47,9,30\n47.001,9,1\n")), report)
    assert "'height' is under 3 m in line 3," in report.warnings[0]


def test_an_osm_download_that_broke_off_is_refused(tmp_path):
    node = '<node id="1" lat="47" lon="9"><tag k="power" v="tower"/></node>'
    text = f"<osm>{node}<remark>runtime error: Query timed out</remark></osm>"
    assert "broke off" in refusal(towers_in, write(tmp_path / "t.osm", text))


def test_a_power_system_that_is_named_after_a_town_is_no_datum(tmp_path):
    assert rows_in(write(tmp_path / "t.csv", "id,lat,lon,system\nA,35,139,Tokyo East\n")) == [("A", 35, 139)]
    assert "another datum" in refusal(towers_in, write(tmp_path / "t.csv", "lat,lon,system\n35,-99,NAD27\n"))
