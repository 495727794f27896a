"""Fixed emitters: the likelihood, its search, its regions and its bounds."""
