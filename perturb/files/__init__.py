"""Reading matrices and writing results. A file is read rightly, with exact decimals, or refused."""
