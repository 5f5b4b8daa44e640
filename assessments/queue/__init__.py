"""What work is due. `assessments.jobs` does it."""
