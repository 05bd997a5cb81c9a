"""The package's own versioned files, which users keep and open again."""
