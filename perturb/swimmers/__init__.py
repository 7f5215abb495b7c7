"""The swimmer's equation in each domain, its exit statistics, and an independent simulator."""
