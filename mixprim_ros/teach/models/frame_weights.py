"""Which frame matters at which phase, and a motion carried from one set of frames to another.

The textbook multiplies one Gaussian a frame (Calinon 2016). From few demonstrations, those are
flat in directions that chance picks, and their product flies off. Here each frame has one weight
at each phase instead. It is high where the demonstrations agree when seen from that frame. The
fewer there are, the more it also counts that the motion passes near the frame.

Poses are rows of x, y, z, qw, qx, qy, qz. Weights that sum to less than 1 leave the rest to the
fixed world.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from mixprim_ros.util.types import Array

_AGREEMENT, _NEARNESS = 0.62, 1.5  # the powers of a frame's variance and of its distance
_FAINT = 0.13  # a weight well below this is noise, and would pull a grasp off its object
_SMOOTHING = 0.02  # in phase
_WORLD_EVIDENCE = 4.0  # how many times less the world's variance must be, from many demonstrations
_LEAST_ANGLE = 0.01  # rad


def rotations(poses: Array) -> Rotation:
    """Return the rotations of poses, shape (N, 7)."""
    return Rotation.from_quat(poses[:, [4, 5, 6, 3]])


def as_poses(positions: Array, turns: Rotation) -> Array:
    """Return poses, shape (N, 7)."""
    return np.column_stack([positions, turns.as_quat().reshape(-1, 4)[:, [3, 0, 1, 2]]])


def mean_poses(frames: Array) -> Array:
    """Return each frame's mean pose, (F, 7), over the demonstrations, (M, F, 7)."""
    each = frames.swapaxes(0, 1)
    return np.vstack(
        [as_poses(one[:, :3].mean(axis=0)[None], rotations(one).mean()) for one in each]
    )


def learn_weights(paths: Array, frames: Array) -> Array:
    """Return the frames' weights for the position and the orientation, shape (2, F, G).

    Args:
        paths: The demonstrations' poses at even phases, shape (M, G, 7).
        frames: The frames' poses in each, shape (M, F, 7).
    """
    count = len(paths)
    world = np.tile([0.0, 0, 0, 1, 0, 0, 0], (count, 1))
    views = [_seen_from(paths, origins) for origins in (*frames.swapaxes(0, 1), world)]
    means = np.array([view[..., :3].mean(axis=0) for view in views])
    size = max(float(np.linalg.norm(np.ptp(paths[..., :3], axis=1), axis=1).mean()), 1e-9)
    distances = np.linalg.norm(means, axis=2)
    distances -= distances.min(axis=1, keepdims=True)  # a frame may lie beside what is handled
    trust = (count - 1) / count
    prior = -_NEARNESS * (1.0 - trust) ** 2 * np.log(distances + 0.01 * size)

    spreads = np.array([view[..., :3].var(axis=0).sum(axis=1) for view in views])
    spreads += (0.001 * size) ** 2
    place = prior - _AGREEMENT * trust * np.log(spreads)
    in_world = _world_matters(spreads, count)
    place[-1] = _against_the_best(place, spreads, _AGREEMENT)

    wobbles = np.array([_angular_variance(view[..., 3:]) for view in views]) + _LEAST_ANGLE**2
    turn = place - _AGREEMENT * trust * np.log(wobbles)
    if fixed_turn := _world_matters(wobbles, count):  # then position says little of orientation
        turn = prior - 2.0 * _AGREEMENT * trust * np.log(wobbles)
        turn[-1] = _against_the_best(turn, wobbles, 2.0 * _AGREEMENT)
    else:
        turn[-1] = _against_the_best(turn, spreads * wobbles, _AGREEMENT)
    return np.array([_normalised(place, in_world), _normalised(turn, in_world or fixed_turn)])


def carried(path: Array, weights: Array, before: Array, after: Array) -> Array:
    """Return a path of poses, (G, 7), after its frames, (F, 7), moved from `before` to `after`."""
    turns = rotations(after) * rotations(before).inv()
    offsets = path[None, :, :3] - before[:, None, :3]
    shifts = offsets @ turns.as_matrix().swapaxes(1, 2) + after[:, None, :3] - path[:, :3]
    positions = path[:, :3] + np.einsum("fg,fgi->gi", weights[0], shifts)
    vectors = turns.as_rotvec()
    for at in range(1, len(vectors)):  # two frames near half a turn must go the same way round
        other_way = vectors[at] * (1.0 - 2.0 * np.pi / (np.linalg.norm(vectors[at]) + 1e-12))
        options = (vectors[at].copy(), other_way)
        vectors[at] = min(options, key=lambda each: float(np.linalg.norm(each - vectors[0])))
    return as_poses(positions, Rotation.from_rotvec(weights[1].T @ vectors) * rotations(path))


def _seen_from(paths: Array, origins: Array) -> Array:
    """Return each path, (M, G, 7), relative to its own origin, (M, 7)."""
    views = []
    for path, origin in zip(paths, origins, strict=True):
        back = rotations(origin[None])[0].inv()
        views.append(as_poses(back.apply(path[:, :3] - origin[:3]), back * rotations(path)))
    return np.array(views)


def _angular_variance(quaternions: Array) -> Array:
    """Return the variance (rad²) at each phase of quaternions of either sign, (M, G, 4)."""
    scatter = np.einsum("mgi,mgj->gij", quaternions, quaternions) / len(quaternions)
    return 4.0 * np.maximum(1.0 - np.linalg.eigvalsh(scatter)[:, -1], 0.0)


def _world_matters(variances: Array, count: int) -> bool:
    """Tell whether the last row, the world's, is somewhere far below every frame's."""
    if count < 2:
        return False
    steady = gaussian_filter1d(np.log(variances), _SMOOTHING * variances.shape[1], mode="nearest")
    needed = np.log(_WORLD_EVIDENCE) * (1.0 + 2.0 / (count - 1))  # few may agree by chance
    return bool((steady[:-1].min(axis=0) - steady[-1]).max() > needed)


def _against_the_best(logs: Array, variances: Array, power: float) -> Array:
    """Return the logarithm of the world's weight. Being near counts neither for nor against it."""
    return logs[:-1].max(axis=0) + power * np.log(variances[:-1].min(axis=0) / variances[-1])


def _normalised(logs: Array, with_world: bool) -> Array:
    """Return the frames' weights, (F, G), from the logarithms of theirs and the world's."""
    used = logs if with_world else logs[:-1]
    weights = np.exp(used - used.max(axis=0))
    weights *= weights**4 / (weights**4 + _FAINT**4)
    weights /= weights.sum(axis=0)
    count = logs.shape[1]  # mirrored like this, the two ends keep their weights
    padded = np.pad(weights, ((0, 0), (count - 1, count - 1)), "reflect", reflect_type="odd")
    smooth = gaussian_filter1d(padded, _SMOOTHING * count)[:, count - 1 : 2 * count - 1]
    return np.clip(smooth[: len(logs) - 1], 0.0, 1.0)
