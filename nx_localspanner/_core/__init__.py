"""Ids, errors, options and parameters: what every layer shares."""
