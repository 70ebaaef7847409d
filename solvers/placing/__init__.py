"""Chooses where a train stops, over its whole journey."""
