"""What users pose, with the questions that they can ask as methods."""
