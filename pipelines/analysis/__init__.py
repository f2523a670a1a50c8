"""Answers from stored results: explanations, comparisons and exports."""
