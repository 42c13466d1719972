"""Where items lie: what finds their conflicts, and their copies."""
