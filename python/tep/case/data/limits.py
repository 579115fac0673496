"""The largest input that tep reads. Past one of these, it refuses before the work or the memory is spent."""

FILE_BYTES = 32 * 2**20
YAML_BYTES = 8 * 2**20
YAML_DEPTH = 20
YAML_VALUES = 1_000_000  # with every alias expanded
WORKBOOK_BYTES = 64 * 2**20  # unpacked
WORKBOOK_PARTS = 2_000
WORKBOOK_ELEMENTS = 2_000_000
STATEMENTS = 5_000  # in a .m file
MATRIX_COLUMNS = 2_004  # a gencost row with the most points
TABLE_ROWS = 1_048_576
TABLE_COLUMNS = 1_000
TABLE_CELLS = 5_000_000
NAME_LENGTH = 200
MAGNITUDE = 1e12

BUSES = 100_000
GENERATORS = 100_000
CORRIDORS = 200_000
YEARS = 100  # from the first to the last
LAST_YEAR = 9_999
BLOCKS = 8_784  # or hours
FUTURES = 100
CHANGES = 10_000  # in all the futures
CONTINGENCIES = 200_000  # rows
SERIES_FILES = 200  # under one key
SERIES_VALUES = 20_000_000  # hours x columns, under one key
CIRCUITS = 100  # existing, and new, in one corridor
CANDIDATES = 200_000  # the sum of max_new
COST_POINTS = 1_000
ARRAY_VALUES = 20_000_000  # years x blocks x buses, and years x blocks x generators
FUTURE_VALUES = 100_000_000  # futures x each of those

FAULTS = 200
PLAUSIBLE_COST_MUSD = 20_000  # a dearer circuit is only warned about
