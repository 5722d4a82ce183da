"""The jobs on a map, by the value of the parameter `job`."""

from mixprim_ros.cover.on_map.jobs.cover import CoverJob
from mixprim_ros.cover.on_map.jobs.explore import ExploreJob
from mixprim_ros.cover.on_map.jobs.job import Job
from mixprim_ros.cover.on_map.jobs.search import SearchJob
from mixprim_ros.cover.on_map.jobs.sweep import SweepJob

JOBS: dict[str, type[Job]] = {
    "cover": CoverJob,
    "sweep": SweepJob,
    "explore": ExploreJob,
    "search": SearchJob,
}
