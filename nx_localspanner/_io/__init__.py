"""Graph files. docs/files.md describes them.

`formats/` has a module or a folder for each format, and none imports another. The rest is their
shared base. `read.py` opens a file as a source, and `write.py` is the sink that writes one. A
reader builds on `reading.py` and `text.py`, and a writer on `rows.py`, `metadata.py` and
`losses.py`. `table/` knows layouts and cells, `direction/` rows and arcs, and `gis/` lines.
"""
