"""Statistics and fracture mechanics."""
