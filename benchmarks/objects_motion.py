"""Position limits against quadprog, timing against TOPP-RA, and kinematics against pink."""

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.harness import cpu_seconds, duration_text, print_table
from benchmarks.objects_frames import read_task
from benchmarks.objects_obstacles import PANDA, PHASES, TOOL
from mixprim_ros.errors import InputError
from mixprim_ros.teach.constraints.bending import Anchors, bend, deviation_of
from mixprim_ros.teach.constraints.constraint import Sides
from mixprim_ros.teach.constraints.position_limits import PositionLimits
from mixprim_ros.teach.constraints.solver import likeliest
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.handling.route import Workspace
from mixprim_ros.teach.kinematics.joint_path import ToolFollower
from mixprim_ros.teach.models.promp import ProMP
from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.plan import Plan

TASKS = ("pour", "shelve_bottle")
READY = np.array([0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785])


def joint_model(task):
    """Return a ProMP of the Panda's seven joints, as it follows a task's demonstrations."""
    workspace = Workspace(robot=RobotModel(PANDA.read_text(), TOOL))
    routes = [workspace.route(ProMP.fit([take]), {}, READY) for take in read_task(task)]
    return ProMP.fit([route.mean(PHASES[::10]) for route in routes])


def limit_row(name, model):
    """Cut a tenth off both ends of each joint's range, and solve that one program both ways."""
    import quadprog

    values = model.mean(PHASES)
    cut = 0.1 * np.ptp(values, axis=0)
    limits = PositionLimits(model.names, values.min(axis=0) + cut, values.max(axis=0) - cut)
    deviation, phases = deviation_of(model, [limits], Anchors()), PHASES[::4]
    rows, splines = limits.rows(phases, values[::4], Sides()), deviation.splines(phases)
    rows = rows._replace(slacks=0.0 * rows.slacks)
    root, zero = deviation.root, np.zeros(deviation.root.shape[2])
    broken = np.abs(rows.margins) < 2.0 * np.abs(rows.gradients) @ cut  # the peer gets only these
    near = rows.only(broken | (rows.margins < 0.0))
    matrix = np.einsum("mk,mv,kvr->rm", splines[near.at], near.gradients, root, optimize=True)
    matrix, identity = np.ascontiguousarray(matrix), np.eye(len(zero))

    def peer():
        return quadprog.solve_qp(identity, zero, matrix, -near.margins - 1e-9, 0, True)[0]

    ours, whole, theirs = cpu_seconds(
        lambda: likeliest(rows, splines, root, zero), lambda: bend(model, [limits], Anchors()), peer
    )
    cost = np.linalg.norm(likeliest(rows, splines, root, zero)) / np.linalg.norm(peer())
    passed = np.count_nonzero(limits.excess(bend(model, [limits], Anchors()).mean(PHASES)) > 0.0)
    times = map(duration_text, (ours, theirs))
    return [name, passed, *times, f"{ours / theirs:.2f}", f"{cost:.4f}", duration_text(whole)]


def fastest_duration(model, velocity, acceleration):
    """Return TOPP-RA's duration (s), on 4,001 grid points."""
    import toppra
    from toppra import algorithm, constraint

    path = toppra.SplineInterpolator(PHASES, model.mean(PHASES))
    limits = [constraint.JointVelocityConstraint(velocity)]
    limits += [constraint.JointAccelerationConstraint(acceleration)]
    grid = np.linspace(0.0, 1.0, 4001)
    speeds = algorithm.TOPPRA(limits, path, gridpoints=grid).compute_parameterization(0, 0)[1]
    return float((2.0 * np.diff(grid) / (speeds[:-1] + speeds[1:])).sum())


def timing_row(name, model, scale):
    """Return the ratios to TOPP-RA where velocity, both limits or acceleration decides."""
    ratios, loads, endless = [], [], np.full(len(model.names), np.inf)
    for velocity, acceleration in ((0.5, 15.0), (1.0, 4.0), (2.0, 1.0)):
        tops = [np.full(len(endless), scale * each) for each in (velocity, acceleration)]
        limits = MotionLimits(-endless, endless, *tops, np.zeros(len(endless)))
        plan = Plan.make(model.with_duration(0.1), limits).trajectory
        ratios.append(plan.end / fastest_duration(model, *tops))
        loads.append((np.abs(plan(np.linspace(0.0, plan.end, 20001))[:, 1:]) / tops).max())
    return [name, *(f"{each:.3f}" for each in ratios), f"{max(loads):.3f}"]


class Pink:
    """pink's differential inverse kinematics, iterated at each pose until it is reached."""

    def __init__(self):
        import pink
        import pinocchio as pin

        self.pink, self.pin, self.model = pink, pin, pin.buildModelFromUrdf(str(PANDA))
        self.data = self.model.createData()

    def misses(self, posture, pose):
        """Return the tool's distance (m) and angle (°) from a pose, by Pinocchio's kinematics."""
        self.pin.framesForwardKinematics(self.model, self.data, np.r_[posture[:7], 0.0, 0.0])
        tool = self.data.oMf[self.model.getFrameId(TOOL)]
        angle = np.linalg.norm(self.pin.log3(tool.rotation.T @ pose.rotation))
        return np.linalg.norm(tool.translation - pose.translation), np.degrees(angle)

    def poses(self, values):
        """Return rows of x, y, z, qw, qx, qy and qz as transforms."""
        turns = Rotation.from_quat(values[:, [4, 5, 6, 3]]).as_matrix()
        return [self.pin.SE3(turn, row[:3]) for turn, row in zip(turns, values, strict=True)]

    def follows(self, poses, start):
        """Tell whether it follows `poses` from `start`, within 1 mm and 0.5°."""
        task = self.pink.tasks.FrameTask(TOOL, 1.0, 0.25)
        state = self.pink.Configuration(self.model, self.data, np.r_[start, 0.02, 0.02])
        for at, pose in enumerate(poses):
            task.set_target(pose)
            for _ in range(10 if at else 200):
                velocity = self.pink.solve_ik(
                    state, [task], 0.1, "quadprog", damping=1e-6, safety_break=False
                )
                state.integrate_inplace(velocity, 0.1)
                error = task.compute_error(state)
                if error[:3] @ error[:3] < 1e-6 and error[3:] @ error[3:] < np.radians(0.5) ** 2:
                    break
            else:
                return False
        return True


def kinematics_row(task):
    """Follow each demonstration's smoothed poses. Only pink's successful start is timed."""
    peer, workspace = Pink(), Workspace(robot=RobotModel(PANDA.read_text(), TOOL))
    counts, seconds, misses = np.zeros(2, dtype=int), [], []
    for take in read_task(task):
        model, random = ProMP.fit([take]), np.random.default_rng(0)
        poses = peer.poses(model.mean(PHASES[::10]))
        starts = [READY, *(READY + random.uniform(-0.6, 0.6, (31, 7)))]
        start = next((each for each in starts if peer.follows(poses, each)), None)
        counts[1] += start is not None
        try:
            route = workspace.route(model, {}, READY)
        except InputError:
            continue
        counts[0] += 1
        pairs = zip(route.mean(PHASES), peer.poses(model.mean(PHASES)), strict=True)
        misses += [peer.misses(*pair) for pair in pairs]
        if start is not None:
            follower = ToolFollower(workspace.robot.chain, model, Anchors(), READY)
            calls = (
                partial(follower.follow, lambda path: []),
                partial(peer.follows, poses, start),
                partial(workspace.route, model, {}, READY),
            )
            seconds.append(cpu_seconds(*calls, rounds=3, least=0.05))
    (distance, angle), (ours, theirs, whole) = np.max(misses, axis=0), np.mean(seconds, axis=0)
    times = [*map(duration_text, (ours, theirs)), f"{ours / theirs:.2f}", duration_text(whole)]
    return [task, *counts, f"{1e3 * distance:.3f} mm, {angle:.3f}°", *times]


def main():
    """Print the three tables."""
    models = {f"{task}, 7 joints": joint_model(task) for task in TASKS}
    header = [
        "Model",
        "Values past a limit",
        "Solve",
        "quadprog",
        "Ratio",
        "Deviation ÷ quadprog's",
    ]
    rows = (limit_row(*each) for each in models.items())
    print_table("Position limits", [*header, "Whole bend"], rows)
    cases = [(name, model, 1.0) for name, model in models.items()]
    cases += [(f"{task}, pose", ProMP.fit(read_task(task)), 0.5) for task in TASKS]
    for letter in "helo":
        model = ProMP.fit(read_task(f"letter_{letter}")[:1])
        cases.append((f"letter {letter}", model, np.ptp(model.mean(PHASES), axis=0).max()))
    header = ["Duration ÷ TOPP-RA's", "Velocity decides", "Both", "Acceleration", "Highest load"]
    print_table("Timing", header, (timing_row(*each) for each in cases))
    header = ["Task", "Followed, of 9", "By pink", "Worst miss", "Time", "pink's", "Ratio"]
    header += ["With the check for self-collision"]
    print_table("Kinematics", header, map(kinematics_row, TASKS))


if __name__ == "__main__":
    main()
