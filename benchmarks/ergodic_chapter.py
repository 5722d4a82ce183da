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
        k = index_vectors(num_basis, self.dimension)
        self.waves = 2 * np.pi * np.arange(num_basis) / L
        self.weights = (1.0 + np.sum(k**2, axis=0)) ** (-(self.dimension + 1) / 2)
        self.target = target_coefficients(weights, means, covariances, num_basis)
        self.sum, self.steps = np.zeros_like(self.target), 0

    def step(self, x):
        """Visit x, and return the unit direction. Only D × K cosines and sines are computed."""
        angles, axes = np.outer(x, self.waves), range(self.dimension)
        cosines, slopes = np.cos(angles), -self.waves * np.sin(angles)
        self.sum += outer_product(cosines) / L**self.dimension
        self.steps += 1
        gradient = np.array(
            [outer_product([slopes[e] if e == d else cosines[e] for e in axes]) for d in axes]
        )
        u = -(gradient @ (self.weights * (self.sum / self.steps - self.target)))
        return u / np.linalg.norm(u)

    @property
    def metric(self):
        """ε."""
        return 0.5 * np.sum(self.weights * (self.sum / self.steps - self.target) ** 2)
