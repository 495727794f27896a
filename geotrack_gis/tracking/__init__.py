"""Moving emitters: particles, motion models, association and smoothing."""
