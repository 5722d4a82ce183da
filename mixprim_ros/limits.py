"""The largest inputs that are accepted. They lie well above real use; past them comes a refusal."""

MAX_TABLE_BYTES = 512 * 2**20
MAX_TABLE_COLUMNS = 10_000
MAX_TABLE_CELLS = 50_000_000
MAX_MODEL_BYTES = 256 * 2**20
MAX_MODEL_WEIGHTS = 4_096  # basis functions times dimensions, which a dense covariance squares
MAX_POINTS = 10_000_000  # rows that one call generates, or ticks that it simulates
MAX_MAP_CELLS = 64_000_000
MAX_COEFFICIENTS = 2**24  # K^D
MAX_YAML_BYTES = 2**20
MAX_YAML_DEPTH = 32
