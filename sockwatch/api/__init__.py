"""What the public names do. Programs import them from `sockwatch`."""
