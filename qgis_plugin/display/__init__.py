"""A result as styled layers. The styles use nothing of the plugin's, so a saved project opens without it."""
