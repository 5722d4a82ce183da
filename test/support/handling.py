"""Objects and obstacles that the test process publishes, for the real nodes to handle."""

from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.nodes.common.conversions import fill_pose
from mixprim_ros.nodes.common.qos import LATCHED
from support.played_arm import PUBLISHER

TYPES = {"sphere": Marker.SPHERE, "box": Marker.CUBE, "cylinder": Marker.CYLINDER}


class Tracker:
    """Publishes `places`, each x, y, z and yaw by name, on `frames/NAME` at 20 Hz."""

    def __init__(self, ros, frame, **places):
        self.places, self.frame = places, frame
        self._topics = {
            name: ros.publisher(PoseStamped, f"frames/{name}", heard=False) for name in places
        }
        ros.node.create_timer(0.05, self._publish)

    def _publish(self):
        for name, (x, y, z, yaw) in self.places.items():
            message = PoseStamped()
            message.header.frame_id = self.frame
            fill_pose(message.pose, Pose(0.0, (x, y, z), yaw_quaternion(yaw)))
            self._topics[name].publish(message)


def marker(shape, frame="", number=0):
    message = Marker(id=number, type=TYPES[shape.kind])
    message.header.frame_id = frame
    fill_pose(message.pose, Pose(0.0, shape.center, shape.orientation))
    message.scale.x, message.scale.y, message.scale.z = map(float, shape.size)
    return message


class Obstacles:
    """Sends `~/obstacles`, and hears `~/surroundings`."""

    def __init__(self, ros):
        self._ros = ros
        self.shown = ros.record(MarkerArray, f"{PUBLISHER}/surroundings", LATCHED)
        self._topic = ros.publisher(MarkerArray, f"{PUBLISHER}/obstacles")

    def seen(self, *groups):
        """Return the markers that RViz shows in some namespaces."""
        return [each for last in self.shown[-1:] for each in last.markers if each.ns in groups]

    def send(self, *markers):
        """Replace all obstacles."""
        self._topic.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *markers]))

    def place(self, *markers):
        """Replace all obstacles, and wait until the node shows as many."""
        for wanted in ((), markers):
            self.send(*wanted)
            self._ros.wait_for(lambda n=wanted: len(self.seen("obstacles", "held")) == len(n))
