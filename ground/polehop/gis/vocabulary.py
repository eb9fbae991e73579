"""What people call columns and kinds of features, in the major European languages."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", name.replace("°", " ").replace("º", " ").casefold())
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", plain.translate(str.maketrans("łøđı", "lodi"))))


def _ranked(names: str) -> dict[str, int]:
    return {"".join(words(name)): rank for rank, name in reversed(list(enumerate(names.split())))}


# Within a role, an earlier name wins over a later one.
_ROLES = {
    "lat": _ranked(
        """lat latitude latitud latitudine breite breitengrad geobreite geographischebreite geografischebreite
        breedte breedtegraad szerokość szerokośćgeograficzna šířka zeměpisnášířka širina breddegrad bredde
        breddgrad leveysaste szélesség enlem широта πλάτος γεωγραφικόπλάτος 緯度 latdd"""
    ),
    "lon": _ranked(
        """lon longitude lng longitud longitudine längengrad laengengrad geolänge geographischelänge
        geografischelänge geographischelaenge long länge laenge lengtegraad lengte długośćgeograficzna długość
        zeměpisnádélka délka dužina lengdegrad længdegrad lengde längdgrad pituusaste hosszúság boylam долгота
        довгота γεωγραφικόμήκος μήκος 経度 londd longdd"""
    ),
    "x": _ranked("easting x east rechtswert ostwert ost rechts este est oost xcoord coordx pointx utme e"),
    "y": _ranked("northing y north hochwert nordwert nord hoch norte noord ycoord coordy pointy utmn n"),
    "geometry": _ranked(
        """wkt geometry geom thegeom wktgeom geometrie geometria shape latlon latlng latlong coordinates
        koordinaten coordonnées coordenadas coordinate position location point"""
    ),
    "id": _ranked(
        """id towerid padid poleid pylonid mastid structureid assetid osmid identifier identifiant
        identificador identificativo kennung towerno towernumber poleno polenumber mastnr mastnummer
        structurenumber ref reference tower pole pylon pad mast structure pylône support apoyo torre traliccio
        sostegno słup опора name nom nombre nome naam nazwa název namn navn nimi bezeichnung название имя
        label code código codice number nummer numéro numer номер nr no num nº bus objectid fid"""
    ),
    "ground": _ranked(
        """ground groundamsl groundelevation groundelev groundlevel groundheight groundaltitude groundalt
        elevation ele elev amsl msl altitude alt altitud altitudine geländehöhe gelaendehoehe bodenhöhe
        seehöhe meereshöhe höheünn höhenn höheünhn höhenhn höheüm höhemüm elevación elevação elevazione cota
        quota maaiveld maaiveldhoogte rzędna wysokośćnpm nadmořskávýška moh heightamsl heightmsl отметка z"""
    ),
    "height": _ranked(
        """towerheight poleheight pylonheight structureheight mastheight masthöhe masthoehe masthoogte
        heightagl height hauteur altura altezza höhe hoehe hoogte wysokość výška höjd høyde højde korkeus
        magasság высота"""
    ),
    "bays": _ranked("bays chargers ladeplätze"),
    "kind": _ranked("power kind type typ art tipo soort rodzaj тип category class featuretype zone role"),
}
ROLES = tuple(_ROLES)
# These also mean the ground's elevation, in their languages.
HEIGHT_OR_GROUND = _ranked("höhe hoehe hoogte wysokość výška höjd høyde højde korkeus magasság высота altura")
_FEET = {"ft", "feet", "foot"}
_QUALIFIERS = _FEET | set(
    _ranked(
        """m meter meters metre metres metros metri in en deg degree degrees grad degrés grados gradi dd dms
        dec decimal dezimal wgs wgs84 84 etrs89 epsg 4326 gps utm lv95 lv03 coord coordinate koordinate
        coordenada coordonnée coordinata geo geogr geog"""
    )
)
_HEMISPHERES = {"n", "e", "o"}


def bare(column: str) -> str:
    """A column's name without its unit and datum: "Latitude (°N, WGS 84)" gives "latitude"."""
    first, *rest = [word for word in words(column) if word not in _QUALIFIERS] or ["".join(words(column))]
    return first + "".join(word for word in rest if word not in _HEMISPHERES)


def columns_for(role: str, columns: Iterable[str]) -> list[str]:
    """The columns whose names suggest the role, likeliest first."""
    names, ranks = _ROLES[role], {}
    for column in columns:
        spellings = ("".join(words(column)), bare(column), bare(re.split(r"[(\[]", column)[0]))
        if known := [names[spelling] for spelling in spellings if spelling in names]:
            ranks[column] = known[0]
    return sorted(ranks, key=ranks.__getitem__)


def in_feet(column: str) -> bool:
    return not _FEET.isdisjoint(words(column))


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
