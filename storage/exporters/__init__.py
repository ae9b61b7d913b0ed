"""Writers of files for other programs. Each takes a path from `storage.output.writing`."""
