"""Proofs about the untruncated operator, in ball arithmetic. docs/proof.md has the mathematics."""
