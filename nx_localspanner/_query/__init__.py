"""Questions about one spanner, answered by the quickest of three ways, which all agree.

`choice.py` picks among plain Python, the compiled queries of `compiled.py`, and a whole build.
"""
