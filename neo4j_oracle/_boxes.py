"""Finding the nodes in boxes on the map: the server filters, by an index if there is one."""

from collections.abc import Mapping
from typing import Any

from nx_localspanner._for_databases import SAMPLE, Axes, Locator, Vertex, axes_of

from ._runner import Runner
from ._schema import Schema, quoted
from ._values import as_id

_SAMPLE = "MATCH (v:{label}) WITH v LIMIT $size RETURN collect(properties(v))"
_IS_INDEXED = """
SHOW INDEXES YIELD type, labelsOrTypes, properties, state
WHERE labelsOrTypes = [$label] AND state = 'ONLINE' AND type = $type
    AND properties[0] IN $axes AND all(name IN properties WHERE name IN $axes)
RETURN count(*) > 0
"""
_IN_BOXES = """
UNWIND $boxes AS box
MATCH (v:{label}) WHERE {is_inside}
WITH DISTINCT v WHERE v.{key} IS NOT NULL
RETURN collect([v.{key}, {x}, {y}])
"""
_CREATE_INDEX = "CREATE {kind} INDEX IF NOT EXISTS FOR (v:{label}) ON ({names})"
_BETWEEN = "box[0] <= {x} <= box[2] AND box[1] <= {y} <= box[3]"
_WITHIN = """point.withinBBox(
    v.{name},
    point({{x: box[0], y: box[1], srid: $srid}}),
    point({{x: box[2], y: box[3], srid: $srid}})
)"""
GEOGRAPHIC, CARTESIAN = 4326, 7203
#: The limits of the coordinates for each SRID of a point in two dimensions.
_LIMITS = {GEOGRAPHIC: (180, 90, 180, 90), CARTESIAN: (1e300,) * 4}


def vertex_sample(runner: Runner, schema: Schema) -> list[Mapping[Any, Any]]:
    [[sample]] = runner.read(schema.cypher(_SAMPLE), size=SAMPLE)
    return list(sample)


def example_of(axes: Axes, sample: list[Mapping[Any, Any]]) -> Any:
    """A value of the first axis."""
    return next((own[name] for own in sample for name in axes[:1] if name in own), None)


def locator(
    runner: Runner, schema: Schema, axes: Axes, sample: list[Mapping[Any, Any]]
) -> Locator | None:
    """None if the server cannot read the axes as a point."""
    example = example_of(axes, sample)
    srid = getattr(example, "srid", CARTESIAN)
    if len(axes) == 2:
        x, y = (f"toFloatOrNull(v.{quoted(name)})" for name in axes)
        as_stored = {"x": f"v.{quoted(axes[0])}", "y": f"v.{quoted(axes[1])}"}
        is_inside = _BETWEEN.format(**{"x": x, "y": y} if isinstance(example, str) else as_stored)
    elif hasattr(example, "srid") and srid in _LIMITS:
        x, y = (f"v.{quoted(axes[0])}.{axis}" for axis in "xy")
        is_inside = _WITHIN.format(name=quoted(axes[0]))
    else:
        return None
    statement = schema.cypher(_IN_BOXES, is_inside=is_inside, x=x, y=y)
    kind = "POINT" if len(axes) == 1 else "RANGE"
    [[is_indexed]] = runner.read(_IS_INDEXED, label=schema.label, type=kind, axes=list(axes))

    def locate(boxes: list[list[float]]) -> dict[Vertex, tuple[float, float]]:
        if not is_indexed or isinstance(example, str):  # each box would scan the label
            wests, souths, easts, norths = zip(*boxes, strict=True)
            boxes = [[min(wests), min(souths), max(easts), max(norths)]]
        boxes = [
            [max(-most, min(x, most)) for x, most in zip(box, _LIMITS[srid], strict=True)]
            for box in boxes
        ]
        [[found]] = runner.read(statement, boxes=boxes, srid=srid)
        return {as_id(key): (x, y) for key, x, y in found}

    return locate


def create_index(runner: Runner, schema: Schema) -> None:
    """Index the nodes' coordinates, if they are two numbers or a point."""
    axes = axes_of(sample := vertex_sample(runner, schema))
    example, names = example_of(axes, sample), ", ".join(f"v.{quoted(name)}" for name in axes)
    if isinstance(example, int | float) or hasattr(example, "srid"):
        kind = "POINT" if len(axes) == 1 else "RANGE"
        runner.write(schema.cypher(_CREATE_INDEX, kind=kind, names=names))
