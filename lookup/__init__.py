"""Optimal tests of the mediation null hypothesis δx·δy = 0."""
