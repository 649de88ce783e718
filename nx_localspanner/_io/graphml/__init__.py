"""GraphML. Both ways stream, which NetworkX's reader and writers do not."""

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
#: On a key that had to be declared as a string: the type that its values really have.
REAL_TYPE = "localspanner.type"
