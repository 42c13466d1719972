"""Rules that shrink a kernel and keep a heaviest set. Each is tried at one node, and says if it applied."""
