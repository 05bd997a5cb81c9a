"""What all readers and writers share: names, text, tables, versions and safe writing."""
