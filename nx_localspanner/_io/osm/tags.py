"""Who may use a way, and in which direction, by OpenStreetMap's documentation of its tags."""

from collections.abc import Mapping
from typing import NamedTuple

MOTORWAYS = {"motorway", "motorway_link"}
STREETS = {
    *(
        f"{x}{link}"
        for x in ("trunk", "primary", "secondary", "tertiary")
        for link in ("", "_link")
    ),
    *("unclassified", "residential", "living_street", "service", "road"),
}
FOOTWAYS = {"footway", "pedestrian", "steps", "corridor"}
#: All that can be travelled. Planned and abandoned roads, platforms and the like are not.
ROADS = MOTORWAYS | STREETS | FOOTWAYS | {
    "track", "path", "cycleway", "bridleway", "busway", "bus_guideway", "escape", "raceway",
}  # fmt: skip
CLOSED = {
    "no", "private", "agricultural", "forestry", "emergency", "military",
    "use_sidepath", "dismount",
}  # fmt: skip
OPEN = {"yes", "designated", "permissive", "destination"}


class Mode(NamedTuple):
    highways: set[str]  # those that are open to it by default
    access: tuple[str, ...]  # its keys for access, the most specific first
    oneway: tuple[str, ...]  # and for direction


MODES = {
    "drive": Mode(
        MOTORWAYS | STREETS,
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        ("oneway:motorcar", "oneway:motor_vehicle", "oneway"),
    ),
    "bike": Mode(
        STREETS | {"track", "path", "cycleway"},
        ("bicycle", "vehicle", "access"),
        ("oneway:bicycle", "oneway"),
    ),
    "walk": Mode(STREETS | FOOTWAYS | {"track", "path"}, ("foot", "access"), ("oneway:foot",)),
    "all": Mode(ROADS, (), ("oneway",)),
}
_CYCLE_LANES = "cycleway", "cycleway:left", "cycleway:right"


def ways_open(tags: Mapping[str, str], network: str) -> tuple[bool, bool]:
    """Whether the way may be travelled along the order of its nodes, and against it."""
    mode, highway = MODES[network], tags.get("highway")
    if highway not in ROADS or tags.get("area") == "yes" or not _allows(tags, network):
        return False, False
    stated = next((tags[key] for key in mode.oneway if key in tags), None)
    lanes = (tags.get(key, "") for key in _CYCLE_LANES if "oneway:bicycle" not in tags)
    if network == "bike" and any(lane.startswith("opposite") for lane in lanes):
        return True, True
    if stated is None:
        is_implied = highway == "motorway" or tags.get("junction") in ("roundabout", "circular")
        return True, network == "walk" or not is_implied
    if stated == "reversible" and network != "all":  # its direction changes in the course of a day
        return False, False
    return stated not in ("-1", "reverse"), stated not in ("yes", "true", "1")


def _allows(tags: Mapping[str, str], network: str) -> bool:
    mode = MODES[network]
    by_default = tags["highway"] in mode.highways
    if network in ("walk", "bike") and tags.get("motorroad") == "yes":
        by_default = False
    for key in mode.access:
        if (value := tags.get(key)) is not None:
            if CLOSED.issuperset(value.split(";")):
                return False
            # A footway that is open to all is still no road for cars.
            return by_default or (value in OPEN and key != "access")
    return by_default
