"""The kernels of the exact joins. scan.h says how they fit together."""
