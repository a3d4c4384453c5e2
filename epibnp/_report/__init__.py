"""A posterior in plain words: as a page, in a notebook, and as JSON."""
