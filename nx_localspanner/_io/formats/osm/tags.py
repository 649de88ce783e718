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
#: Values of access that shut out the public: outright, or but for some purpose or vehicle.
CLOSED = {
    "no", "private", "permit", "use_sidepath", "dismount",
    "agricultural", "forestry", "delivery", "emergency", "military",
    "psv", "bus", "taxi", "hgv", "goods", "motorcycle", "moped", "horse",
    "foot", "bicycle", "motorcar", "motor_vehicle", "vehicle",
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
_CYCLE_LANES = "cycleway", "cycleway:left", "cycleway:right", "cycleway:both"


def ways_open(tags: Mapping[str, str], network: str) -> tuple[bool, bool]:
    """Whether the way may be travelled along the order of its nodes, and against it."""
    if tags.get("highway") not in ROADS or tags.get("area") == "yes":
        return False, False
    ahead, back = _by_oneway(tags, network)
    if network == "bike" and "oneway:bicycle" not in tags:
        ahead, back = _with_cycle_lanes(tags, ahead, back)
    # A mode that is let in for one direction by name is exempt from `oneway` there.
    own = MODES[network].access[:1]
    ahead = ahead or any(tags.get(f"{key}:forward") in OPEN for key in own)
    back = back or any(tags.get(f"{key}:backward") in OPEN for key in own)
    return ahead and _allows(tags, network, "forward"), back and _allows(tags, network, "backward")


def _by_oneway(tags: Mapping[str, str], network: str) -> tuple[bool, bool]:
    stated = next((tags[key] for key in MODES[network].oneway if key in tags), None)
    if stated is None:
        is_roundabout = tags.get("junction") in ("roundabout", "circular")
        is_implied = network != "walk" and (is_roundabout or tags["highway"] == "motorway")
        return True, not is_implied
    if stated == "reversible" and network != "all":  # its direction changes in the course of a day
        return False, False
    return stated not in ("-1", "reverse"), stated not in ("yes", "true", "1")


def _with_cycle_lanes(tags: Mapping[str, str], ahead: bool, back: bool) -> tuple[bool, bool]:
    """The open directions with those of its cycle lanes, which may run against the traffic."""
    for key in _CYCLE_LANES:
        lane, oneway = tags.get(key, ""), tags.get(f"{key}:oneway")
        if lane in ("no", "none", "separate"):  # the last is a way of its own
            continue
        if lane.startswith("opposite") or oneway == "no":
            return True, True
        ahead, back = ahead or oneway == "yes", back or oneway == "-1"
    return ahead, back


def _allows(tags: Mapping[str, str], network: str, direction: str) -> bool:
    mode = MODES[network]
    by_default = tags["highway"] in mode.highways
    if network in ("walk", "bike") and tags.get("motorroad") == "yes":
        by_default = False
    for key in mode.access:
        if (value := tags.get(f"{key}:{direction}", tags.get(key))) is not None:
            # Some mappers name who may pass, as in access=bicycle;foot.
            if (CLOSED - set(mode.access)).issuperset(map(str.strip, value.split(";"))):
                return False
            # A footway that is open to all is still no road for cars.
            return by_default or (value in OPEN and key != "access")
    return by_default
