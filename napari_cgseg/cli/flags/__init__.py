"""The flags of the commands. Only the standard library is imported, so help is instant."""
