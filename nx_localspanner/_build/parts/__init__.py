"""A whole build whose workers read the store and write the result, as a folder of parts.

Answers are proved by place, where neighbours lie together, but attributes lie by row. So there are
two rounds of tasks, and each reads the store in sequence:

    a range of places ──prove──▶ a file of verdicts ──write──▶ a range of rows, as one part

The verdicts pass between the rounds through the shared file system. The caller hands out the
ranges, and gets back only counts.
"""
