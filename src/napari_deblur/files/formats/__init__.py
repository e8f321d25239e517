"""One module for each family of formats, and for the metadata that they share."""
