"""How large a recording's parts may be. Past these, it is refused before memory runs out."""

MOST_LINE_BYTES = 1 << 20
# As many as a spreadsheet holds.
MOST_COLUMNS = 16_384
MOST_UNPACKED_BYTES = 1 << 30
# As in a gzip file inside a zip file.
MOST_NESTED_ARCHIVES = 2
# A file is read in pieces of about this many values.
CHUNK_VALUES = 1 << 19
