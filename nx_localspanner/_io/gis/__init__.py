"""Street lines in GIS files, as docs/gis.md describes them. All here needs the extra `gis`.

A format gives a `Layer`, and `read.py` makes a graph of that: by its columns of ids, or else by its
lines, which `snap.py` snaps, `cut.py` cuts and `ground.py` measures. `checks.py` warns of what
looks wrong. `features.py` is what the writers share.
"""
