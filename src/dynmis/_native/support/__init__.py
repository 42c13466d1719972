"""Memory, a hash map and a heap."""
