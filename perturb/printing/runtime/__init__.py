"""What compiled expressions call. Exported modules embed these files."""
