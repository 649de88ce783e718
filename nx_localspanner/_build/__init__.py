"""Whole spanners through an oracle, a tile at a time.

A tile is a *core* of vertices that lie close together, and a *halo* around it. `plan` decides
where tiles start, `grow` reads one, `solve` answers for its core, and the `ledger` remembers which
vertices are finished. Answers are local, so tiles may overlap, repeat or run anywhere.
"""
