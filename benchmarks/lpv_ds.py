"""A baseline: LPV-DS (Figueroa and Billard, 2018), ẋ = Σ_k γ_k(x) A_k (x - goal).

The γ_k are the responsibilities of a mixture over positions. Every A_k = P⁻¹ (S_k - L_k L_kᵀ),
with a skew S_k, lowers the same quadratic Lyapunov function xᵀPx. P, S_k and L_k are fitted
together to the velocities.
"""

import numpy as np
from scipy.optimize import minimize

from mixprim_ros import GaussianMixture

_MARGIN = 1e-2


def fit_lpv_ds(paths, num_components):
    """Return the velocity function of demonstrations, (M, T, D), that each last 1 s."""
    size, goal = paths.shape[2], paths[:, -1].mean(axis=0)
    scale = np.linalg.norm(np.ptp(paths, axis=(0, 1)))
    points = ((paths - goal) / scale)[:, ::2].reshape(-1, size)
    rates = np.gradient(paths / scale, 1 / (paths.shape[1] - 1), axis=1)[:, ::2].reshape(-1, size)
    mixture = GaussianMixture.fit(points, num_components)
    inputs = np.hstack([share[:, None] * points for share in mixture.responsibilities(points).T])
    gram, pull = inputs.T @ inputs / len(rates), rates.T @ inputs / len(rates)
    eye = np.eye(size)

    def unpack(values):
        matrices = values.reshape(-1, size, size)
        root, (turns, roots) = matrices[0], np.split(matrices[1:], 2)
        inner = turns - turns.swapaxes(1, 2) - roots @ roots.swapaxes(1, 2) - _MARGIN * eye
        return root, roots, root @ root.T + _MARGIN * eye, inner

    def cost(values):
        root, roots, inverse, inner = unpack(values)
        systems = np.hstack(inverse @ inner)
        slopes = np.array(np.hsplit(2.0 * (systems @ gram - pull), num_components))
        by_inverse, by_inner = (slopes @ inner.swapaxes(1, 2)).sum(axis=0), inverse @ slopes
        gradient = [
            [(by_inverse + by_inverse.T) @ root],
            by_inner - by_inner.swapaxes(1, 2),
            -(by_inner + by_inner.swapaxes(1, 2)) @ roots,
        ]
        return ((systems @ gram - 2.0 * pull) * systems).sum(), np.concatenate(gradient).ravel()

    start = np.array([eye, *[0.0 * eye] * num_components, *[eye] * num_components]).ravel()
    best = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 500}).x
    _, _, inverse, inner = unpack(best)
    systems = inverse @ inner

    def velocity(positions):
        shares = mixture.responsibilities((positions - goal) / scale)
        return np.einsum("nk,kij,nj->ni", shares, systems, positions - goal)

    return velocity
