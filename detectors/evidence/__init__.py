"""Evidence in words that a moderator can read aloud, and check against the posts."""
