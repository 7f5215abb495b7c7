"""Matrix files. Each is read rightly, with its decimals exact, or refused with the cause."""
