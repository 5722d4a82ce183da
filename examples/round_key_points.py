"""Pass a wide gate and a narrow one with less acceleration than a curve through their centres."""

import numpy as np

from mixprim_ros import KeyPointCurve

times, rest = [0.0, 1.0, 2.0, 3.0], [0.0, 0.0]
centers = np.array([[0.0, 0.0], [0.3, 0.25], [0.6, -0.05], [0.9, 0.0]])
tolerances = np.array([[0.0, 0.0], [0.02, 0.15], [0.02, 0.002], [0.0, 0.0]])  # m, in x and y
covariances = [np.diag(each**2) for each in tolerances]

curves = {
    "Through the centres": KeyPointCurve(times, centers, start=rest, end=rest),
    "Within the tolerances": KeyPointCurve(
        times, centers, covariances, effort=3.0, start=rest, end=rest
    ),
}
for name, curve in curves.items():
    accelerations = np.linalg.norm(curve(np.linspace(0.0, 3.0, 301), derivative=2), axis=1)
    wide, narrow = 1e3 * np.abs(curve(times) - centers)[1:3, 1]
    print(
        f"{name}: at most {accelerations.max():.2f} m/s², "
        f"{wide:.0f} mm off in the wide gate and {narrow:.1f} mm in the narrow one"
    )
