"""Bounds on input, far above real files, so that a wrong or damaged one is refused quickly."""

FILE_BYTES = 64 * 10**9  # also of an archive's content
WHOLE_FILE_BYTES = 200 * 10**6  # JSON, which is read in one piece
EXPANSION = 200  # chains compress about tenfold
EXPANSION_FREE_BYTES = 50 * 10**6  # below this, any ratio passes
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 100_000
LINE_CHARACTERS = 1_000_000
COLUMNS = 5_000
SHEET_CELLS = 10_000_000
JSON_DEPTH = 32
TITLE_ROWS = 100
NAME_CHARACTERS = 64


def expansion_limit(packed_bytes: int) -> int:
    return min(FILE_BYTES, max(EXPANSION_FREE_BYTES, EXPANSION * packed_bytes))
