"""Results as files, web maps and plots."""
