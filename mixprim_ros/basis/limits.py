"""The largest models that are accepted."""

MAX_BASIS = 1_000  # basis functions of a model
MAX_COMPONENTS = 256  # Gaussians of a mixture that is fitted or loaded
MAX_DIMENSIONS = 256  # of a model
MAX_VIA_VALUES = 2_000  # via-points times the dimensions that each one sets
