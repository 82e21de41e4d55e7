"""The designs that may be chosen: an axis for each feature, and the rules between them."""
