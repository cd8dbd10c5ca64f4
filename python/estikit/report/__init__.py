"""What a command shows and saves. Internal."""
