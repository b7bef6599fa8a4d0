"""Nuisance terms, which are solved for inside the residual and so need no search.

The data come in groups, and group j is modelled as gain[j] * design[j] @ coefficients. For
seismograms a group is a trace and the coefficients are the wavelet. Solving for these at every
trial is variable projection (Golub and Pereyra 1973, SIAM J. Numer. Anal. 10).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array

_RIDGE = 1e-9  # of the diagonal, for coefficients that the data leave free
_LEAST_GAIN = 1e-3  # relative; the start for a group that does not correlate with its model


def ridge(normal: Array) -> Array:
    """The least regularisation that makes a normal matrix invertible."""
    return np.diag(_RIDGE * np.diag(normal) + 1e-300)


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The `coefficients`, each group's positive gain, and the `model` [group, row] they give."""

    coefficients: Array
    gains: Array
    model: Array


@dataclass(frozen=True, eq=False)
class GroupTerm:
    """A nuisance unknown for each group, which changes the model by `columns` [group, row].

    Its prior adds the residuals `prior_root @ unknowns`. A vector stands for a diagonal matrix.
    """

    columns: Array
    prior_root: Array

    @property
    def root_matrix(self) -> Array:
        return np.diag(self.prior_root) if self.prior_root.ndim == 1 else self.prior_root


class LinearModel:
    """The weighted `design` [group, row, coefficient] of one trial.

    `regularisation` gives, for a normal matrix of the coefficients, the matrix to add to it.
    """

    def __init__(self, design: Array, regularisation: Callable[[Array], Array] = ridge) -> None:
        self.design, self._regularisation = design, regularisation
        self._normals = design.mT @ design

    def _normal(self, gains: Array) -> Array:
        normal = np.tensordot(gains**2, self._normals, 1)
        return normal + self._regularisation(normal)

    def fit(
        self,
        data: Array,
        gain_regularisation: Array | None = None,
        gains: Array | None = None,
        iterations: int = 4,
    ) -> LinearFit:
        """The coefficients and gains of least squares, found by turns.

        Parameters
        ----------
        data : array [group, row]
            Weighted as the design is.
        gain_regularisation : array [group], optional
            The positive weight of ln²gain in the misfit. Without it the gains are held.
        gains : array [group], optional
            Where the gains start; by default at 1.
        iterations : int
            How many turns to take.
        """
        right = (data[:, None] @ self.design)[:, 0]
        gains = np.ones(len(data)) if gains is None else gains
        for _ in range(iterations):
            coefficients = np.linalg.solve(self._normal(gains), gains @ right)
            if gain_regularisation is None:
                break
            power = (self._normals @ coefficients) @ coefficients
            gains = best_gains(power, right @ coefficients, gain_regularisation)
            # A factor on every gain is the coefficients' to carry, where it costs nothing.
            common = np.exp(np.average(np.log(gains), weights=gain_regularisation))
            gains, coefficients = gains / common, coefficients * common
        return LinearFit(coefficients, gains, gains[:, None] * (self.design @ coefficients))

    def project(self, jacobian: Array, gains: Array, terms: Sequence[GroupTerm] = ()) -> Array:
        """The model's derivatives less what the nuisance terms can mimic (Kaufman 1975, BIT 15).

        Parameters
        ----------
        jacobian : array [group, row, unknown]
            Of the weighted model, with the nuisance terms held.
        gains : array [group]
            Of the fit.
        terms : sequence of GroupTerm
            The nuisance unknowns besides the coefficients, such as the gains.

        Returns
        -------
        array [residual, unknown]
            The Jacobian of the residuals model - data, group by group, and then of each term's
            prior residuals.
        """
        groups, _, size = self.design.shape
        flat = (gains[:, None, None] * jacobian).reshape(-1, jacobian.shape[-1])
        system, right = self._normal(gains), self.design.reshape(-1, size).T @ flat
        roots = [term.root_matrix for term in terms]
        if terms:
            columns = np.stack([term.columns for term in terms], axis=1)  # [group, term, row]
            cross = np.vstack((gains[:, None, None] * (columns @ self.design)).swapaxes(0, 1))
            products = columns @ columns.mT
            own = np.block([[np.diag(pair) for pair in row] for row in products.transpose(1, 2, 0)])
            for first, root in zip(range(0, len(own), groups), roots, strict=True):
                own[first : first + groups, first : first + groups] += root.T @ root
            system = np.block([[system, cross.T], [cross, own + ridge(own)]])
            right = np.vstack([right, *(columns @ jacobian).swapaxes(0, 1)])
        shared, local = np.split(np.linalg.solve(system, right), [size])
        local = local.reshape(len(terms), groups, jacobian.shape[-1])
        left = jacobian - gains[:, None, None] * (self.design @ shared)
        if terms:
            left -= columns.mT @ local.swapaxes(0, 1)
        priors = [-root @ change for root, change in zip(roots, local, strict=True)]
        return np.vstack([left.reshape(-1, left.shape[-1]), *priors])


def best_gains(power: Array, overlap: Array, regularisation: Array) -> Array:
    """The g > 0 that minimise power g² - 2 overlap g + regularisation ln²g.

    `power` is the model's sum of squares and `overlap` its product with the data. The method is
    Gauss-Newton in ln g.
    """
    power = power + 1e-12 * regularisation
    unconstrained = np.maximum(overlap / power, _LEAST_GAIN)
    explained = overlap.clip(0) * unconstrained
    log = np.log(unconstrained) * explained / (explained + regularisation)
    for _ in range(5):
        gains = np.exp(log)
        negative_gradient = gains * (overlap - power * gains) - regularisation * log
        curvature = gains * np.maximum(power * gains, -overlap) + regularisation
        log += np.clip(negative_gradient / curvature, -1, 1)
    return np.exp(log)
