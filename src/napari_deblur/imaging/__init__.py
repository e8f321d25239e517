"""Arrays, resampling and threads: what knows nothing of blur."""
