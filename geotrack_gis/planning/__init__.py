"""What a route can achieve, and where to measure next."""
