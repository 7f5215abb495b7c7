"""The numerical witness. It evaluates what the user wrote, and imports nothing from the proofs."""
