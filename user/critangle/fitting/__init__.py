"""How anything is fitted. This package knows no seismology.

A method declares its unknowns (`parameters`), gives their residuals (`solver.Problem`), chooses a
loss (`losses`), and runs `solver.minimise` or `multistart.multistart`. Terms that enter linearly
are solved inside the residual (`nuisance`), and `uncertainty` gives the error bars.
"""
