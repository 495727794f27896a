"""Processing: an algorithm per command. Saved models hold their names, so none changes."""
