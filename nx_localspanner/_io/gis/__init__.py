"""Street lines in GIS files, as docs/gis.md describes them. All here needs the extra `gis`.

A format gives a `Layer`, and `read.py` makes a graph of that: by its columns of ids, or else by its
lines, which `cut.py` cuts and `ground.py` measures. `features.py` is what the writers share.
"""
