"""The parts of scripts/reproduce_paper.py. They use only the public names of `lookup` and `solver`."""
