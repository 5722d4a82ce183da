"""Task frames, position limits, timing, kinematics and obstacles."""

from benchmarks import objects_frames, objects_motion, objects_obstacles

if __name__ == "__main__":
    for part in (objects_frames, objects_motion, objects_obstacles):
        part.main()
