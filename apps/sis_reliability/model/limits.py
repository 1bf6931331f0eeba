"""How large a model may be. Past these it is refused at once, and not after minutes of work."""

MAX_FILE_BYTES = 128 * 2**20
MIN_TIME = 1e-3  # of a mission or a test interval: far above the rounding of event times
MAX_MISSION_TIME = 1e7
MAX_SUBSYSTEMS = 64
MAX_CHANNELS = 64  # in one voting
MAX_DEVICES = 1024
MAX_PLACES = 4096  # the members of all `of` lists
MAX_NESTING = 16  # votings within votings, the subsystem's included
MAX_COMMON_CAUSES = 256
MAX_MODES = 64  # per channel
MAX_TEST_KINDS = 64  # per channel
MAX_EVENTS = 200_000  # tests and outages of all listed channels
MAX_STATES = 64
MAX_DEMANDS = 1000  # per chain; for Poisson demands, their expected number
MAX_RATE = 1e6
MIN_SHAPE = 0.05
MAX_SHAPE = 50.0
MAX_WEAR = 1e30  # the multiplier that tests, or demands, may reach
MAX_HAZARD = 1e200  # keeps every intermediate value finite
