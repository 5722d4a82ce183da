"""What `job: search` needs both in a box and on a map: the belief, and where to look next."""
