"""The window's side: the toolbar, background jobs, messages and the first run."""
