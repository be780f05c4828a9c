"""What-if studies: variants of a scene, evaluated against its baseline."""
