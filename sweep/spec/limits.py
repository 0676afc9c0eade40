"""The stated limits of a spec. Each is checked before the work that it bounds."""

MAX_SPEC_BYTES = 4_000_000  # without its tables
MAX_TABLE_BYTES = 16_000_000
MAX_NESTING = 50  # of lists, tables and the parts of a dotted key
MAX_EXPRESSION_LENGTH = 1000
MAX_EXPRESSION_DEPTH = 50
MAX_FREE = 12  # parameters of a design or a fit
MAX_AXES = 24
MAX_LISTED_VALUES = 100_000
MAX_SOBOL_SAMPLES = 2**30
MAX_SAMPLE_NUMBER = 10**15  # a file holds it as a float64
MAX_POINTS = 10**18  # a point's index is an int64
