"""Which module goes in which electrical row or string."""
