"""Solve the Bayes-risk linear program and build stores of certified tables."""
