"""The stated limits on an instance. Past them input is refused at once."""

FILE_BYTES = 256 * 2**20
JSON_VALUES = 30_000_000
SUBSYSTEMS = 1_000_000
COMPONENTS = 4_000_000
TYPES = 1_000  # in one subsystem
COUNT = 1_000_000  # units of one type
REQUIRED = 1_000
RESOURCES = 20
NAME_LENGTH = 10_000
DIGITS = 20_000  # in one number: room for a target that is exactly some design's reliability

STRUCTURE_LENGTH = 2_000_000  # characters: room to name 100,000 subsystems
STRUCTURE_NESTING = 10_000  # brackets within brackets
DIAGRAM_STEPS = 500_000  # to build a structure's decision diagram

# Probabilities stay this far from 0 and 1, so that their logarithms are normal floats.
PROBABILITY_EXPONENT = -100
AMOUNT_EXPONENT = 30  # costs, resources and their limits are below 1e30 ...
AMOUNT_DECIMALS = 50  # ... with at most this many decimal places
