"""The largest inputs that are accepted. They lie well above real use; past them comes a refusal."""

MAX_TABLE_BYTES = 512 * 2**20
MAX_TABLE_COLUMNS = 10_000
MAX_TABLE_CELLS = 50_000_000
MAX_JSON_BYTES = 64 * 2**20  # of a recording: parsed, it takes up to 30 times that
MAX_CONTAINER_ENTRIES = 200_000  # groups and arrays
MAX_DEMONSTRATIONS = 10_000  # in one file
MAX_BAG_CHUNK_BYTES = 256 * 2**20  # one block or message of a damaged or compressed bag
MAX_MODEL_BYTES = 256 * 2**20
MAX_BASIS = 1_000  # basis functions of a model
MAX_COMPONENTS = 256  # Gaussians of a mixture that is fitted or loaded
MAX_DIMENSIONS = 256  # of a model
MAX_VIA_VALUES = 2_000  # via-points times the dimensions that each one sets
MAX_POINTS = 10_000_000  # rows that one call generates, or ticks that it simulates
MAX_MAP_CELLS = 64_000_000
MAX_COEFFICIENTS = 2**24  # K^D
MAX_CONTROL_COEFFICIENTS = 2**14  # K^D of a controller, which must plan in real time
MAX_TEAM_SOURCES = 256  # runs of team members whose coverage is kept
MAX_COVERAGE_BYTES = 128 * 2**20
MAX_YAML_BYTES = 2**20
MAX_YAML_DEPTH = 32
