"""A simulated arm that keeps a record, by which tests judge its speed and acceleration."""

import numpy as np

from mixprim_ros.robot.simulated_arm import SimulatedArm

STEP = 0.02


class TrackedArm(SimulatedArm):
    """Advance it by `STEP` each time."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.forget()

    @property
    def positions(self):
        return np.array(self._track)[:, 0]

    def forget(self):
        self._track, self._restarts = [], []

    def execute(self, names, times, states):
        super().execute(names, times, states)
        self._restarts.append((len(self._track), self.velocity, self.speed_scaling))

    def advance(self, dt):
        super().advance(dt)
        self._track.append([self.position, self.velocity])

    def peaks(self):
        """Return the top speed and acceleration of each joint, shape (2, D).

        The controller itself makes the velocity step when it begins a trajectory: it scales the
        measured velocity once more, or takes it for zero, and it puts the set-point back onto an
        arm that lags. The arm's response to those steps, which no trajectory changes, is taken out.
        """
        velocities = np.array(self._track)[:, 1]
        changes = np.diff(velocities, axis=0, prepend=velocities[:1])
        ends = [step for step, *_ in self._restarts[1:]] + [len(changes)]
        for (step, before, scaling), end in zip(self._restarts, ends, strict=False):
            begins_at = before * scaling * self.senses_velocity
            left = np.exp(-STEP * np.arange(1, end - step + 1) / self.lag) if self.lag else 0.0
            response = (1.0 - left) * np.ones(end - step)
            changes[step:end] -= np.diff(np.outer(response, begins_at), axis=0, prepend=[before])
        steps = np.diff(self.positions, axis=0)
        return np.array([np.abs(steps).max(axis=0), np.abs(changes).max(axis=0)]) / STEP

    def assert_within(self, velocity, acceleration):
        speeds, accelerations = self.peaks()
        assert (speeds / velocity).max() <= 1.05
        assert (accelerations / acceleration).max() <= 1.5
