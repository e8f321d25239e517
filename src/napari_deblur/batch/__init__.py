"""Many photos: which files, where their results go, and on which machine."""
