"""The functions that users call: each checks its arguments, runs one method and wraps the result."""
