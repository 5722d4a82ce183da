"""Models of a motion, learned from demonstrations."""
