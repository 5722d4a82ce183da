"""Obstacles: how many seeded scenes are cleared, and how far the path has to bend."""

import functools
import itertools
import time

import numpy as np

from benchmarks.harness import DATA, duration_text, print_table
from benchmarks.objects_frames import read_task
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.handling.route import Workspace, tool_path
from mixprim_ros.teach.models.promp import ProMP

PHASES = np.linspace(0.0, 1.0, 2001)
CLEARANCE = 0.01  # m
PANDA, TOOL = DATA / "robots" / "panda_collision.urdf", "panda_hand_tcp"


def gaps(obstacles, points):
    """Return the least distance of points from upright boxes and spheres."""
    found = []
    for each in obstacles:
        offsets, halves = np.abs(points - each.center), np.divide(each.size, 2.0)
        if each.kind == "sphere":
            found.append(np.linalg.norm(offsets, axis=1) - halves[0])
        else:
            found.append(np.linalg.norm(np.maximum(offsets - halves, 0.0), axis=1))
    return np.min(found)


def scenes(count, ends_are_clear, smallest=0.03):
    """Yield a model and one to three obstacles on its path, which leave its two ends free."""
    models = [ProMP.fit(read_task(task)) for task in ("pour", "shelve_bottle")]
    for seed in range(count):
        random, model, obstacles = np.random.default_rng(seed), models[seed % 2], []
        while len(obstacles) < 1 + seed // 2 % 3:
            center = model.mean([random.uniform(0.1, 0.9)])[0, :3] + random.normal(0.0, 0.01, 3)
            kind, halves = random.choice(["sphere", "box"]), random.uniform(smallest, 0.08, 3)
            size = 2.0 * (halves if kind == "box" else halves[[0, 0, 0]])
            obstacle = Shape(str(kind), tuple(center), tuple(size))
            obstacles += [obstacle] * bool(ends_are_clear(model, obstacle))
        yield model, tuple(obstacles)


def tool_ends_are_clear(model, obstacle):
    """Tell whether an obstacle is 3 cm from both ends of the path."""
    return gaps([obstacle], model.mean([0.0, 1.0])[:, :3]) > 0.03


def deviation(path, taught):
    """Return the RMS distance of two paths at the same phases."""
    return np.sqrt(((path - taught) ** 2).sum(axis=1).mean())


def solved(model, workspace):
    """Return the route or None, and the CPU time that it took."""
    began = time.process_time()
    try:
        return workspace.route(model, {}), time.process_time() - began
    except InputError:
        return None, time.process_time() - began


class Avoidance:
    """The sum of movement_primitives' coupling terms, one for each obstacle's centre."""

    def __init__(self, obstacles, gamma, beta):
        from movement_primitives.dmp import CouplingTermObstacleAvoidance3D as Term

        self.terms = [Term(np.array(each.center), gamma, beta) for each in obstacles]

    def coupling(self, position, velocity):
        """Return the added velocity and acceleration."""
        return tuple(np.sum([each.coupling(position, velocity) for each in self.terms], axis=0))


def dmp_deviation(model, obstacles):
    """Return the least deviation of a DMP that clears a scene, over a grid of gains, or NaN."""
    from movement_primitives.dmp import DMP

    times = np.linspace(0.0, 1.0, 101)
    taught, best = model.mean(times)[:, :3], np.nan
    dmp = DMP(3, execution_time=1.0, dt=0.01, n_weights_per_dim=30, int_dt=0.005)
    dmp.imitate(times, taught)
    dmp.configure(start_y=taught[0], goal_y=taught[-1])

    def tried(gamma, beta):
        term = Avoidance(obstacles, gamma, beta)
        with np.errstate(all="ignore"):
            path = dmp.open_loop(coupling_term=term, step_function="euler")[1]
        dense = np.column_stack([np.interp(PHASES, times, each) for each in path.T])
        return deviation(path, taught) if gaps(obstacles, dense) >= CLEARANCE else np.nan

    for beta in (1.0, 2.0, 4.0, 20.0 / np.pi):
        for gamma in 20.0 * 3.0 ** np.arange(6):
            if np.isfinite(found := tried(gamma, beta)):
                for factor in 3.0 ** np.array([1 / 2, 1 / 4, 1 / 8]):  # the least gain that clears
                    if np.isfinite(lower := tried(gamma / factor, beta)):
                        gamma, found = gamma / factor, min(found, lower)
                best = np.fmin(best, found)
                break
    return best


def point_rows(count):
    """Yield the rows for the tool's point."""
    ours, peers, seconds, wrong = [], [], [], 0
    for model, obstacles in scenes(count, tool_ends_are_clear):
        route, took = solved(model, Workspace(obstacles=obstacles, clearance=CLEARANCE))
        path = None if route is None else route.mean(PHASES)[:, :3]
        wrong += path is not None and gaps(obstacles, path) < CLEARANCE
        ours.append(np.nan if path is None else deviation(path, model.mean(PHASES)[:, :3]))
        peers.append(dmp_deviation(model, obstacles))
        seconds.append(took)
    both = ~np.isnan(np.add(ours, peers))
    mine, theirs = (f"{100 * np.mean(np.compress(both, each)):.1f} cm" for each in (ours, peers))
    cleared, refused = np.isfinite(ours).sum() - wrong, np.isnan(ours).sum()
    yield ["mixprim_ros", cleared, refused, mine, duration_text(np.median(seconds))]
    yield ["DMP, tuned for each scene", np.isfinite(peers).sum(), 0, theirs, ""]


@functools.cache
def panda():
    """Return Pinocchio's model of the Panda, and its shapes."""
    import pinocchio as pin

    model = pin.buildModelFromUrdf(str(PANDA))
    return model, pin.buildGeomFromUrdf(model, str(PANDA), pin.GeometryType.COLLISION)


class Referee:
    """Pinocchio's own collision check of the Panda, with its fingers shut."""

    def __init__(self, obstacles, links=""):
        import coal
        import pinocchio as pin

        self.pin, (self.model, shapes) = pin, panda()
        self.shapes = shapes.copy()
        own = [(each.name, each.parentJoint) for each in self.shapes.geometryObjects]
        for (one, (_, first)), (other, (_, second)) in itertools.combinations(enumerate(own), 2):
            if not links and second - first > 1 and first < 7 and (first, second) != (1, 3):
                self.shapes.addCollisionPair(pin.CollisionPair(one, other))
        for each in obstacles:
            solid = coal.Box(*each.size) if each.kind == "box" else coal.Sphere(each.radius)
            place = pin.SE3(np.eye(3), np.array(each.center))
            index = self.shapes.addGeometryObject(pin.GeometryObject("thing", 0, place, solid))
            for part, (name, joint) in enumerate(own):
                if joint and (not links or any(link in name for link in links)):
                    self.shapes.addCollisionPair(pin.CollisionPair(part, index))
        self.data, self.state = self.model.createData(), pin.GeometryData(self.shapes)

    def collides(self, postures):
        """Tell whether any of the postures touches an obstacle, or the arm itself."""
        checked = self.model, self.data, self.shapes, self.state
        return any(self.pin.computeCollisions(*checked, np.r_[q, 0, 0], True) for q in postures)


def arm_rows(count):
    """Yield the rows for the whole Panda."""
    robot, ends = RobotModel(PANDA.read_text(), TOOL), {}

    def hand_is_clear(model, obstacle):
        if model not in ends:
            ends[model] = Workspace(robot=robot).route(model, {}).mean([0.0, 1.0])
        grown = Shape(obstacle.kind, obstacle.center, tuple(np.add(obstacle.size, 3 * CLEARANCE)))
        return not Referee([grown], ("link7", "hand", "finger")).collides(ends[model])

    deviations, seconds, wrong, by_tool = [], [], 0, 0
    for model, obstacles in scenes(count, hand_is_clear, smallest=0.015):
        route, took = solved(
            model, Workspace(obstacles=obstacles, clearance=CLEARANCE, robot=robot)
        )
        seconds.append(took)
        if route is not None:
            wrong += Referee(obstacles).collides(route.mean(PHASES))
            paths = (each.mean(PHASES)[:, :3] for each in (tool_path(route), model))
            deviations.append(deviation(*paths))
        if bent := solved(model, Workspace(obstacles=obstacles, clearance=CLEARANCE))[0]:
            joints = solved(bent, Workspace(robot=robot))[0]
            by_tool += joints is not None and not Referee(obstacles).collides(joints.mean(PHASES))
    bend, took = f"{100 * np.mean(deviations):.1f} cm", duration_text(np.median(seconds))
    yield [
        "The whole arm is kept clear",
        len(deviations) - wrong,
        count - len(deviations),
        bend,
        took,
    ]
    yield ["Only the tool's point is", by_tool, "", "", ""]


def main(count=100):
    """Print both tables."""
    header = ["Method", f"Cleared, of {count}", "Refused", "RMS deviation", "Median time"]
    print_table("Obstacles: the tool's point", header, point_rows(count))
    print_table("Obstacles: the Panda", header, arm_rows(count))


if __name__ == "__main__":
    main()
