"""Graph files, in and out. docs/command-line.md describes the formats.

`text` turns bytes into lines, and each format's `Source` turns those into batches of edges.
`data` gathers the batches in memory. `write` takes `Rows` from memory or from a run on disk.
"""
