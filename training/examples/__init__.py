"""What the networks learn from: simulated scenes as arrays, and the cache that keeps them."""
