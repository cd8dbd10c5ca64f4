"""Reading and writing users' files. Internal: each system offers its own readers."""
