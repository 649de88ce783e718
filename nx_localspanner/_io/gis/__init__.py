"""Street lines, as docs/gis.md describes them.

`joining.py` makes a graph of a table's lines, which `cut.py` snaps and cuts, and `ground.py`
measures. `gdal.py` reads layers, and `features.py` is what the writers share. Only `lines.py` and
`features.py` work without the extra `gis`.
"""
