"""Settings to results: runs the stages and measures what they find."""
