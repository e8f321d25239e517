"""A photo's work, apart from any window: the model, its store, and the arithmetic of the tools."""
