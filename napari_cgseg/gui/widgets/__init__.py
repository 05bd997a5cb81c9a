"""The two dock widgets, put together from panels."""
