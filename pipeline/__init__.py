"""Shade on solar roofs."""
