"""The cache of compiled queries: the lists that they have read, as arrays of records.

A source names a vertex by a *handle*: its place in a store, its row in an array, or the order in
which an oracle first named it. The cache gives each vertex that it meets a *slot*, from 0.
"""
