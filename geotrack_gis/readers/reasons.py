"""Why a reader skips a row. Each is a short phrase, the same for every row with that fault."""

NO_POSITION = "no position"
BAD_POSITION = "position is unreadable or out of range"
NOT_A_POINT = "geometry is not a point"
OFF_THE_TRACK = "no GPX fix at that time"
TOO_MANY_FIELDS = "more fields than the header"
TOO_FEW_FIELDS = "fewer fields than the header"
OPEN_QUOTE = "a quote is not closed"
TOTALS = "a row of totals"
COMMENTED = "commented out"
CUT_OFF = "last line is cut off"
BAD_MEASUREMENT = "measurement is unreadable or out of range"
BAD_CELL = "cell identity is unreadable or out of range"
NO_REFERENCE = "no position of the reference sensor"
NO_HEADING = "no heading to add the angle to"
STALE_HEADING = "stopped, so the GPS heading is stale"
LEFT_OUT = "left out by the user"

ALL = frozenset(phrase for name, phrase in dict(globals()).items() if name.isupper())
"""These still hold when a saved result is read again, unlike an estimator's reasons."""
UNPLACED = (NO_POSITION, BAD_POSITION, NOT_A_POINT, OFF_THE_TRACK)
