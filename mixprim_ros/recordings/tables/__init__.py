"""Tables as people save them: bytes, then lines, then cells, then columns with a meaning."""
