"""What people call columns and kinds of features, in the main languages."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from polehop.gis.records import FOOT_M


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name in lower case and without accents."""
    plain = unicodedata.normalize(
        "NFKD", name.replace("°", " ").replace("º", " ").replace("№", "no ").casefold()
    )
    plain = "".join(letter for letter in plain if unicodedata.category(letter)[0] != "M")
    return tuple(re.findall(r"[^\W_]+", plain.translate(str.maketrans("łøđı", "lodi"))))


def _ranked(names: str) -> dict[str, int]:
    return {"".join(words(name)) or name: rank for rank, name in reversed(list(enumerate(names.split())))}


# Within a role, an earlier name wins over a later one. At * stand the compounds of `_COMPOUNDS`.
_ROLES = {
    "lat": _ranked(
        """lat latitude latitud latitudine breite breitengrad geobreite geographischebreite geografischebreite
        breedte breedtegraad szerokość szerokośćgeograficzna šířka zeměpisnášířka širina breddegrad bredde
        breddgrad leveysaste szélesség enlem широта πλάτος γεωγραφικόπλάτος 緯度 纬度 北纬 北緯 위도 خطالعرض
        vĩđộ lintang अक्षांश ละติจูด קורוחב latdd *"""
    ),
    "lon": _ranked(
        """lon longitude lng longitud longitudine längengrad laengengrad geolänge geographischelänge
        geografischelänge geographischelaenge long länge laenge lengtegraad lengte długośćgeograficzna długość
        zeměpisnádélka délka dužina lengdegrad længdegrad lengde längdgrad pituusaste hosszúság boylam долгота
        довгота γεωγραφικόμήκος μήκος 経度 经度 經度 东经 東経 경도 خطالطول kinhđộ bujur देशांतर londd
        longdd ลองจิจูด קואורך *"""
    ),
    "x": _ranked("easting * x east rechtswert ostwert ost rechts este est oost xcoord coordx pointx utme e"),
    "y": _ranked("northing * y north hochwert nordwert nord hoch norte noord ycoord coordy pointy utmn n"),
    "geometry": _ranked(
        """wkt geometry geom thegeom wktgeom geometrie geometria shape latlon latlng latlong lonlat lnglat
        longlat coordinates koordinaten coordonnées coordenadas coordinate position location point"""
    ),
    "id": _ranked(
        """id towerid padid poleid pylonid mastid structureid assetid equipmentid facilityid osmid
        identifier identifiant identificador identificativo kennung towerno towernumber poleno
        polenumber mastnr mastnummer structurenumber * ref reference tower pole pylon pad mast structure
        pylône support apoyo torre traliccio sostegno słup опора name nom nombre nome naam nazwa název
        namn navn nimi designation bezeichnung название имя 名称 名稱 名前 编号 編號 番号 이름 번호
        اسم الاسم رقم ad nama tên label code código codice number nummer numéro numer номер nr no num nº
        bus objectid fid"""
    ),
    "ground": _ranked(
        """ground groundamsl groundelevation groundelev groundlevel groundheight groundaltitude groundalt
        elevation ele elev amsl msl altitude alt altitud altitudine geländehöhe gelaendehoehe bodenhöhe
        seehöhe meereshöhe höheünn höhenn höheünhn höhenhn höheüm höhemüm elevación elevação elevazione cota
        quota maaiveld maaiveldhoogte rzędna wysokośćnpm nadmořskávýška moh heightamsl heightmsl отметка
        * z"""
    ),
    "height": _ranked(
        """totalheight towerheight poleheight pylonheight structureheight mastheight masthöhe masthoehe
        masthoogte heightagl bauhöhe htot * height heightmeters heightmetres heightfeet heightft heightm hgt
        ht agl hauteur altura altezza höhe hoehe hoogte wysokość výška höjd høyde højde
        korkeus magasság высота висота yükseklik ύψος înălțime visina tinggi ارتفاع الارتفاع 高度 高さ 높이
        chiềucao ऊंचाई ความสูง גובה"""
    ),
    "line": _ranked("line * circuit feeder"),
    "service": _ranked("service padservice servicetype"),
    "bays": _ranked("bays chargers ladeplätze"),
    "kind": _ranked("power kind type typ art tipo soort rodzaj тип category class featuretype zone role"),
}
ROLES = tuple(_ROLES)
# These also mean the ground's elevation, in their languages.
HEIGHT_OR_GROUND = _ranked(
    """höhe hoehe hoogte wysokość výška höjd høyde højde korkeus magasság высота висота altura yükseklik
    ارتفاع الارتفاع 高度 גובה"""
)
_UNITS_M = {
    name: metres
    for metres, names in {
        1.0: "m meter meters metre metres metros metri mtr м метр 米 メートル 미터",
        FOOT_M: "ft feet usft ftus sft ift pies pieds pés piedi фт фут футы футов 英尺 フィート 피트",
        0.1: "dm",
        0.01: "cm см 厘米",
        0.001: "mm мм 毫米",
        0.9144: "yd yards",
        1000.0: "km км kilometer kilometers kilometre kilometres kilómetros chilometri 公里",
        1609.344: "mi mile miles",
        1852.0: "nm nmi seemeilen",
    }.items()
    for name in _ranked(names)
}
# A tower has a foot too, so these are the unit only alone, in brackets, or after a comma or an "in".
_FOOT_AS_UNIT = re.compile(
    r"(?i)(^|[(\[,]|(?<![a-z])(?:in|en|us|survey|international)[ _]) ?(?:foot|pie|pi|fuß|fuss|voet|fot)"
    r"(?:[ _](?:us|intl))?(?= ?[)\].]| ?$)"
)

# The parts that headings are put together from, with or without spaces between them.
_PARTS = {
    "height": """height heights hgt hght ht h höhe hoehe hauteur haut altura altezza hoogte wysokość wys výška
        höjd høyde højde korkeus magasság высота висота yükseklik yüksekliği ύψος înălțime înălțimea visina
        tinggi ارتفاع الارتفاع 高 高度 高さ 높이 chiềucao ऊंचाई ความสูง גובה""",
    "elevation": """elevation elev ele el z altitude alt altitud altitudine elevación elevação elevazione
        élévation cota cote quota rzędna kote отметка rakım kot elevasi υψόμετρο 高程 海拔 标高 標高 표고
        해발 해발고도""",
    "tower": """tower twr pole pylon mast masten maste masts mastes structure struct struc str support
        pylône poteau apoyo torre poste estructura estrutura traliccio sostegno palo słup słupa stožár
        stožáru stolpe torn πυλώνα pylvään oszlop опора опоры опори direk direği stâlp menara البرج برج
        塔 杆 杆塔 桿塔 铁塔 鉄塔 鐵塔 電柱 철탑 탑 cột bauwerk bauwerks asset""",
    "whole": "total totale totaal overall full max gesamt ges całkowita celková полная общая toplam 全 总 總",
    "ground": """ground grnd gnd terrain terreno terrein terenu terénu gelände gelaende boden maaiveld grade
        fußpunkt земли zemin 地面 地盤 地表 지반""",
    "base": "base sol suelo solo suolo centerline centreline site foot pie pied fuß voet 基面",
    "above": "above over über ueber ü sobre audessus sopra boven nad над",
    "agl": "agl üg übergrund horssol fuoriterra 地上 지상",
    "sea": """msl amsl asl masl sealevel meansealevel nn nhn meer msnm snm slm npm nap ngf navd navd88 ngvd29
        egm96 egm2008 ahd aod orthometric уровнемморя""",
    "number": """id no nr num number name code ref tag nummer numéro numero nom nombre nome numer номер nosu
        adı bezeichnung n 号 號 编号 編號 番号 名 名称 名稱 번호 명 رقم اسم số""",
    "line": """line circuit feeder powerline leitung leitungs stromkreis trasse ligne línea linha linia linii
        lijn linje линия линии лэп вл hat 线路 線路 선로""",
    "lat": "lat latitude latitud latitudine breite 纬度 緯度",
    "lon": "lon lng long longitude longitud longitudine länge 经度 経度",
    "east": "east easting ost rechtswert este est 东 東",
    "north": "north northing nord hochwert norte 北",
    "x": "x",
    "y": "y",
    "": """of the in en de del della di du da do des der la level lvl value coord coordinate 坐标 座標 の us
        survey""",
}
_PART_OF = {
    **dict.fromkeys(_UNITS_M, ""),
    **{name: part for part, names in _PARTS.items() for name in _ranked(names)},
}
# A heading is of a role if it has all the parts before the bar, and no others but those after it.
_COMPOUNDS = {
    role: [(set(needed.split()), set(others.split())) for needed, others in (way.split("|") for way in ways)]
    for role, ways in {
        "height": [
            "height tower|whole agl",
            "height whole|agl",
            "height agl|",
            "height above ground|tower whole",
        ],
        "ground": [
            "elevation|tower ground base sea height",
            "elevation above sea|ground base",
            "height ground|sea",
            "height sea|ground above",
            "ground|sea",
        ],
        "id": ["tower number|"],
        "line": ["line|number"],
        "lat": ["lat tower|"],
        "lon": ["lon tower|"],
        "x": ["east|x y tower", "x|tower"],
        "y": ["north|x y tower", "y|tower"],
    }.items()
}
_OF_A_FLIGHT = (
    "gimbal",
    "curvesize",
    "altitudemode",
    "speed",
    "heading",
    "yaw",
    "waypoint",
    "actiontype",
    "hover",
)
_NO_LENGTHS = re.compile(
    r"volt|kv$|year|date|spannung|tension|frequen|circuits|cables|baujahr|^@|^(osm|object|f)?id$"
)
_QUALIFIERS = set(_UNITS_M) | set(
    _ranked(
        """in en us survey deg degree degrees grad degrés grados gradi dd dms
        dec decimal dezimal wgs wgs84 84 etrs89 epsg 4326 gps utm lv95 lv03 coord coordinate koordinate
        coordenada coordonnée coordinata geo geogr geog"""
    )
)
# Latitudes and longitudes in these lie tens to hundreds of metres from those of GPS.
_OTHER_DATUMS = _ranked(
    """gcj bd09 火星 高德 百度 nad27 nad1927 ed50 ed1950 osgb tokyo 日本測地系 pulkovo sk42 ск42
    beijing54 北京54 xian80 西安80 agd66 agd84 sad69 psad56 dhdn potsdam bessel nzgd49 twd67"""
)
_SOUTH_OR_WEST = _ranked("s w south west sur sud süd sul zuid oeste ouest ovest южная западная")
_HEMISPHERES = {"n", "e", "o"}
_ADDS_HEIGHT = _ranked("extension erhöhung verlängerung rehausse podwyższenie")


def _whole_units(text: str) -> str:
    """The text with each unit as one word that has no other meaning."""
    return re.sub(r"(?i)nautical[ _]?miles?", "nmi", _FOOT_AS_UNIT.sub(r"\1 ft", text))


def bare(column: str) -> str:
    """A column's name without its unit and datum: "Latitude (°N, WGS 84)" gives "latitude"."""
    said = words(_whole_units(column))
    first, *rest = [word for word in said if word not in _QUALIFIERS] or ["".join(said)]
    return first + "".join(word for word in rest if word not in _HEMISPHERES)


def _split(text: str) -> list[str] | None:
    """Text as the fewest known pieces. One letter is a piece only at either end."""
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(text) + 1):
        ways = [
            [*best[start], text[start:end]]
            for start in range(max(end - 16, 0), end)
            if start in best and text[start:end] in _PART_OF
            if end - start > 1 or start == 0 or end == len(text) or not text[start].isascii()
        ]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(text))


@lru_cache(maxsize=4096)
def _pieces(column: str) -> tuple[str, ...]:
    """The known pieces of a heading, and its other words whole."""
    said = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _whole_units(column[:200])))
    if all(word in _PART_OF for word in said):
        return said
    return tuple(_split("".join(said)) or (piece for word in said for piece in _split(word) or [word]))


def _parts(column: str) -> set[str]:
    return {_PART_OF.get(piece, "?") for piece in _pieces(column)} - {""}


@lru_cache(maxsize=65536)
def _rank(role: str, column: str) -> int | None:
    names, parts = _ROLES[role], _parts(column)
    if role == "height" and not {"gps", "wgs", "wgs84"}.isdisjoint(words(column)):
        return None  # a receiver measures from the ellipsoid or the sea
    if role == "ground" and "alt" in _pieces(column) and parts == {"elevation", "tower"}:
        return None  # "Alt. torre" is as likely short for altura or altezza
    spellings = ["".join(words(column)), bare(column)]
    outside, *remarks = re.split(r"[(\[（]", column)
    if role not in ("height", "ground") or not _changes_a_height("".join(remarks)):
        spellings.append(bare(outside))
        parts = _parts(outside) if "?" in parts else parts
    if role in ("x", "y") and parts & {"east", "north"}:
        spellings = []  # "X (north)" is no easting
    if known := [names[spelling] for spelling in spellings[:2] if spelling in names]:
        return known[0]
    if any(needed <= parts <= needed | others for needed, others in _COMPOUNDS.get(role, ())):
        return names["*"]
    return names.get(spellings[-1]) if spellings else None


def _changes_a_height(remark: str) -> bool:
    """Whether a remark in brackets may say what a height is of or from, and not only its unit."""
    return bool(_parts(remark)) and not remark.startswith("column ")


def columns_for(role: str, columns: Iterable[str]) -> list[str]:
    """The columns whose names suggest the role, likeliest first."""
    ranks = {column: rank for column in columns if (rank := _rank(role, column)) is not None}
    return sorted(ranks, key=ranks.__getitem__)


def unit_m(text: str) -> float | None:
    """The metres in the unit of length that a heading names, if it names one."""
    if re.search(r"[(\[]['′’][)\]]", text):
        return FOOT_M
    pieces = _pieces(text)
    if {1.0, FOOT_M} <= {_UNITS_M.get(piece) for piece in pieces}:
        return None  # as in "m/ft"
    glued = re.fullmatch(r"radius(\w+)", "".join(pieces))
    return next((_UNITS_M[p] for p in (glued.groups() if glued else pieces[::-1]) if p in _UNITS_M), None)


def mentions_feet(text: str) -> bool:
    return any(_UNITS_M.get(word) == FOOT_M for word in words(_whole_units(text[:200])))


def may_be_a_width(column: str) -> bool:
    return bare(column) in _ranked("breite breedte bredde szerokość šířka širina πλάτος")


def is_south_or_west(column: str) -> bool:
    """Whether a heading gives its angles their sign, as "Latitude (S)" does and "Latitude (N/S)" does not."""
    said = [word for word in words(column) if word not in _QUALIFIERS]
    both = not {"n", "e", "north", "east", "nord", "norte", "este", "est"}.isdisjoint(said)
    return bool(said) and said[-1] in _SOUTH_OR_WEST and not both


def puts_east_first(column: str) -> bool:
    """Whether a column of both coordinates is headed like "Position (lon, lat)"."""
    axes = [part for piece in _pieces(column) if (part := _PART_OF.get(piece)) in ("lon", "lat")]
    return axes == ["lon", "lat"]


def names_another_datum(column: str) -> bool:
    return any(datum in "".join(words(column)) for datum in _OTHER_DATUMS)


def holds_a_height(text: str) -> bool:
    """Whether free text has something like "height: 85" in it."""
    labels = re.findall(r"\b([^\W\d]{2,20})\"? ?[:=][> \"]{0,3}\d", text[:1000])
    return any(map(suggests_height, labels))


def is_unit(text: str) -> bool:
    """Whether a text is the name of a unit of length, and nothing else."""
    return len(text) < 20 and bare(text).removeprefix("ussurvey") in _UNITS_M


def suggests_height(column: str) -> bool:
    """Whether a heading has anything of a height or an elevation in it."""
    plain = "".join(words(column))
    long_names = (
        n
        for n, part in _PART_OF.items()
        if part in ("height", "elevation") and (len(n) > 3 or not n.isascii())
    )
    return bool(_parts(column) & {"height", "elevation", "agl", "sea"}) or any(
        name in plain for name in (*long_names, *_ADDS_HEIGHT)
    )


def is_no_length(column: str) -> bool:
    return bool(
        _NO_LENGTHS.search("".join(words(column)))
        or _parts(column) & {"number", "line", "x", "y", "lat", "lon", "east", "north"}
    )


def is_bare_axis(column: str) -> bool:
    return _parts(column) - {"tower"} in ({"x"}, {"y"}) or bare(column) in ("pointx", "pointy", "x", "y")


def is_of_a_flight(column: str) -> bool:
    """Whether a heading belongs to a flight plan, where an altitude is a flying height."""
    return "".join(words(column)).startswith(_OF_A_FLIGHT)


class FeatureKind(Enum):
    TOWER = "tower"
    PAD = "pad"
    LINE = "line"
    OTHER = "other"  # known to be none of these


_KINDS = {
    FeatureKind.TOWER: """tower pole pylon mast support portal structure masten strommast pylône poteau
        poteaux apoyo torre poste traliccio tralicci sostegno sostegni palo słup słupy опора""",
    FeatureKind.PAD: """pad rechargestation landstation chargingstation chargestation landingpad chargingpad
        charger dock helipad ladestation landeplatz""",
    FeatureKind.LINE: "line minorline overheadline powerline leitung leitungen freileitung ligne línea linee",
    FeatureKind.OTHER: """cable minorcable undergroundcable generator substation station plant powerplant
        transformer switch switchgear converter compensator kabel erdkabel umspannwerk trafostation
        transformator cavo subestación subestação sottostazione postesource""",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in _ranked(names)}


def kind_named(name: str) -> FeatureKind | None:
    """What a feature's type or a layer's name says that it is, if it says."""
    plain = "".join(words(name))
    return _KIND_OF.get(plain) or _KIND_OF.get(plain.removesuffix("s"))
