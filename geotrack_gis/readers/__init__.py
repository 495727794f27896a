"""Files as people bring them, into the measurement table."""
