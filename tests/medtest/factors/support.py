"""Studies whose mediators share three factors, of which the first confounds both paths."""

import numpy as np

import medtest

TRUE = [0, 1, 2]


def study(subjects=150, mediators=300, seed=0, loading=0.7, confounding=1.0):
    """The subjects' table, the matrix, and the factors' true scores."""
    rng = np.random.default_rng(seed)
    hidden = rng.normal(size=(subjects, 3))
    x = 1.0 * (confounding * hidden[:, 0] + rng.normal(size=subjects) > 0)
    age = rng.normal(size=subjects)
    matrix = loading * hidden @ rng.normal(size=(3, mediators)) + rng.normal(size=(subjects, mediators))
    matrix += np.outer(age, rng.normal(0, 0.3, mediators))
    matrix[:, :10] += 1.5 * x[:, None]
    y = 0.6 * matrix[:, TRUE].sum(axis=1) + confounding * hidden[:, 0] + age + rng.normal(size=subjects)
    return {"x": x, "y": y, "age": age}, matrix, hidden


def run(function, data, matrix, **options):
    options = {"exposure": "x", "outcome": "y", "covariates": "age", "factors": "auto"} | options
    return function(data, mediators=matrix, **options)


def fit(data, matrix, **options):
    return run(medtest.fit_paths, data, matrix, **options)


def screen(data, matrix, **options):
    return run(medtest.mediate, data, matrix, **{"screen": "fdr"} | options)


def least_squares(response, *columns):
    """The last column's coefficient, its standard error, and the degrees of freedom."""
    design = np.column_stack(columns)
    coefficients, squares, *_ = np.linalg.lstsq(design, response)
    df = len(design) - design.shape[1]
    return coefficients[-1], np.sqrt(squares[0] / df * np.linalg.inv(design.T @ design)[-1, -1]), df
