"""Coverage of a box, on the chapter's cosines."""
