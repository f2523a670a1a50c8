"""A network case from its tables, and the market simulated on it."""
