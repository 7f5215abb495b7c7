"""The functions along one coordinate. `axis` says what each family supplies."""
