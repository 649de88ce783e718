"""Graph files and data frames, as docs/files.md describes them.

`formats/` has a module for each format, and none imports another. A format of rows gives a `Table`,
and `edges.py` makes a graph of any table. The other formats give their `FileGraph` themselves.
`write.py` is the sink that writes a file, from the `KeptRows` of `rows.py`. `gis/` is for lines.
"""
