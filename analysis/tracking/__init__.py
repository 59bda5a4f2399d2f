"""From the plots of a search to tracks, and how good they are."""
