"""The cache of compiled queries: the lists that they have read, as arrays of structs.

A vertex has a *place* in its source: that in the layout of a store, its row in an array, or when
an oracle first named it. The cache gives each vertex that it meets a *slot*, from 0.
"""
