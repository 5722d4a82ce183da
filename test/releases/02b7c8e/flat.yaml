# A made-up flat of four rooms, 9 m by 6 m, in the format of nav2_map_server.
image: flat.png
mode: trinary
resolution: 0.05
origin: [-0.1, -0.1, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
