"""GraphML. Both ways stream, which NetworkX's reader and writers do not."""

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
#: On a key that had to be declared as a string: the type that its values really have.
REAL_TYPE = "localspanner.type"


def as_key(edge_id: str) -> int | str | None:
    """The key of an edge with this id, as NetworkX takes it."""
    try:
        return int(edge_id)
    except ValueError:
        return edge_id or None
