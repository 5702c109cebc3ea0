"""How much input is accepted. Each limit lies well above real use, and exists to fail fast."""

FILE_BYTES = 2**30  # after decompression
LINE_BYTES = 2**25  # of CSV and JSON Lines
NESTING = 100  # levels of JSON
COLUMNS = 10_000
COLUMNS_OF_VERDICTS = 2000
JUDGES = 500
CRITERIA = 500
SYSTEMS = 50  # that are shown and compared one by one
CLASSES = 21  # as from 0 to 10 in half points
CELLS = 100_000_000  # items x judges
EXPANDED_VERDICTS = 50_000_000  # the sum of n, in a table of k out of n
