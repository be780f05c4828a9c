"""From rays to shaded cells, views of the sky and shading patterns."""
