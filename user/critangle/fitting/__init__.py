"""How anything is fitted. This package knows no seismology.

A method declares its unknowns (`parameters`), gives their residuals (`solver.Problem`), chooses a
loss (`losses`), and runs `solver.minimise` or `search.explore`. Terms that enter linearly are
solved inside the residual (`nuisance`). `uncertainty` gives a minimum's covariance, and
`posterior` turns the minima into values and deviations.
"""
