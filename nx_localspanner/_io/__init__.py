"""Graph files, with a module for each format. docs/files.md describes them.

`formats.py` is their table. `read.py` opens a file as a source, and `write.py` is the sink that
writes one. `text.py` turns bytes into lines, and `direction/` knows the tables that state each
row's direction.
"""
