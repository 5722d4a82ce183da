"""A plain, vectorised NumPy transcription of the chapter's ergodic control, on [0, L/2]^D.

It is the peer of the speed benchmark, the ideal point of the coverage benchmark and the truth of
the tests. It shares no code with the package.
"""

import functools
import itertools

import numpy as np

L = 2.0


def index_vectors(num_basis, dimension):
    """Return the set of the k, shape (D, K^D)."""
    return np.indices((num_basis,) * dimension).reshape(dimension, -1)


def outer_product(factors):
    """Return the products of one entry from each of D vectors, shape (K^D,)."""
    return functools.reduce(np.multiply.outer, factors).ravel()


def target_coefficients(weights, means, covariances, num_basis):
    """Return the ŵ_k as the half sum over mirrored Gaussians, shape (K^D,)."""
    dimension = len(means[0])
    k = index_vectors(num_basis, dimension).astype(float)
    total = np.zeros(k.shape[1])
    for alpha, mu, sigma in zip(weights, means, covariances, strict=True):
        for signs in itertools.product((1.0, -1.0), repeat=dimension - 1):
            a = np.diag((1.0, *signs))
            shift = np.cos(2 * np.pi * ((a @ mu) @ k) / L)
            spread = np.sum(k * (a @ sigma @ a.T @ k), axis=0)
            total += alpha * shift * np.exp(-2 * np.pi**2 * spread / L**2)
    return total / 2 ** (dimension - 1) / L**dimension


class ChapterLaw:
    """The recursion for w, the metric ε and the direction of ũ = −∇φ Λ (w − ŵ)."""

    def __init__(self, weights, means, covariances, num_basis):
        self.dimension = len(means[0])
        self.k = k = index_vectors(num_basis, self.dimension)
        self.waves = 2 * np.pi * np.arange(num_basis) / L
        self.weights = (1.0 + np.sum(k**2, axis=0)) ** (-(self.dimension + 1) / 2)
        self.target = target_coefficients(weights, means, covariances, num_basis)
        self.sum, self.steps = np.zeros_like(self.target), 0

    def basis(self, x):
        """Return φ(x), shape (K^D,), and ∇φ(x), shape (D, K^D), both times L^D."""
        angles = np.outer(x, self.waves)
        cosines = np.take_along_axis(np.cos(angles), self.k, axis=1)
        slopes = np.take_along_axis(-self.waves * np.sin(angles), self.k, axis=1)
        gradient = [slopes[d] * np.delete(cosines, d, 0).prod(axis=0) for d in range(len(x))]
        return cosines.prod(axis=0), np.array(gradient)

    def step(self, x):
        """Visit x, and return the unit direction."""
        phi, gradient = self.basis(x)
        self.sum += phi / L**self.dimension
        self.steps += 1
        u = -(gradient @ (self.weights * (self.sum / self.steps - self.target)))
        return u / np.linalg.norm(u)

    @property
    def metric(self):
        """ε."""
        return 0.5 * np.sum(self.weights * (self.sum / self.steps - self.target) ** 2)


class OuterProductLaw(ChapterLaw):
    """The same, but quicker: φ and each row of ∇φ are outer products of D short vectors."""

    def basis(self, x):
        angles, axes = np.outer(x, self.waves), range(self.dimension)
        cosines, slopes = np.cos(angles), -self.waves * np.sin(angles)
        rows = [outer_product([slopes[e] if e == d else cosines[e] for e in axes]) for d in axes]
        return outer_product(cosines), np.array(rows)
