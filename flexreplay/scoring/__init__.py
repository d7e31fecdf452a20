"""Replayed days, scored against CAISO's real prices and output. docs/guide/score.md gives the methods."""

from flexreplay.scoring.score import SPIKE_PRICE, Score, score_results

__all__ = ["SPIKE_PRICE", "Score", "score_results"]
