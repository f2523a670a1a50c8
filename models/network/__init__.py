"""A DC network, its N-1 security, and the market run on it in closed loop."""
