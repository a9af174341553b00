"""How a solve fails."""


class SolveError(RuntimeError):
    """The program was not solved to optimality, or its solution was not certified."""
