"""`shadowcap explain`."""
