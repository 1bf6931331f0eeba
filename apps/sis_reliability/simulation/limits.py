"""How much a simulation may be asked to do. A step is one event in one run and takes roughly 0.1 µs."""

CHUNK_RUNS = 25_000  # part of what a seed means: changing it changes every seeded result
MAX_RUNS = 1_000_000_000
MAX_SEED = 2**63 - 1
MAX_STEPS = 10_000_000_000
MAX_CHAIN_EVENTS = 100_000  # expected in one history of one chain
MAX_STEPS_PER_RUN = 1_000_000  # a guard for the rare history that is far longer than expected
MAX_TABLE_ENTRIES = 40_000_000  # numbers in the tables that steer the sampling
MAX_CHAIN_ENTRIES = 10_000_000  # of these, for one chain

DEFAULT_SEED = 0
DEFAULT_RUNS = (1_000_000, 500_000, 200_000, 100_000, 50_000, 20_000, 10_000, 5_000, 2_000, 1_000)
DEFAULT_STEPS = 30_000_000  # the default is the first of DEFAULT_RUNS that fits in this many
