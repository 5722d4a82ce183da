"""What `trajectory_publisher` sends for a recording in millimetres and Euler angles."""

import numpy as np
from nav_msgs.msg import Path
from scipy.spatial.transform import Rotation

from mixprim_ros.cli.main import main
from mixprim_ros.nodes.common.qos import LATCHED
from support.played_arm import PUBLISHER, Publisher
from support.takes import PLACE, TIMES, TURNS, lines, saved


def test_it_plays_as_a_pose_in_metres_and_warns_of_guessed_degrees(ros, tmp_path):
    rows = lines(TIMES, 1e3 * PLACE, TURNS.as_euler("xyz", degrees=True))
    table = saved(tmp_path / "a.csv", ["time,x_mm,y_mm,z_mm,roll,pitch,yaw", *rows])
    assert main(["fit", "promp", str(table), "-o", str(tmp_path / "m.json")]) == 0
    paths = ros.record(Path, f"{PUBLISHER}/path", LATCHED)
    Publisher(ros, {"model": str(tmp_path / "m.json"), "frame_id": "table"})
    ros.wait_until_it_says(PUBLISHER, "--units deg")
    ros.wait_for(lambda: paths)

    place, turn = (end := paths[0].poses[-1].pose).position, end.orientation
    np.testing.assert_allclose([place.x, place.y, place.z], PLACE[-1], atol=1e-3)
    off = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]) * TURNS[-1].inv()
    assert np.degrees(off.magnitude()) < 0.5
