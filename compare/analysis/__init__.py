"""From runs to gaps, summaries, verdicts and statistics."""
