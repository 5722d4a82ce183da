"""Learn the first half of a curve, and ask both kinds of mixture about the second half."""

import numpy as np

from mixprim_ros import BayesianMixture, GaussianMixture

random = np.random.default_rng(0)
inputs = random.uniform(0.0, 3.0, 200)
samples = np.column_stack([inputs, np.sin(inputs) + random.normal(0.0, 0.05, 200)])

for mixture in (GaussianMixture.fit(samples), BayesianMixture.fit(samples)):
    print(type(mixture).__name__)
    for query in (1.5, 6.0):
        mean, variance = (each.item() for each in mixture.regress([[query]], inputs=[0]))
        print(f"  sin({query}) is {np.sin(query):.2f}: {mean:.2f} ± {1.96 * variance**0.5:.2f}")
