"""The headline figures that the closing summary, the comparison and the report all show.

`tally` keeps running totals of result blocks, `scorecard` turns them into figures, and `stored` does both for a
folder of results.
"""
