"""The stages run in order: for a year, for instants, or for a bare grid."""
