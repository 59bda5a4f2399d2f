"""What a sensor makes of its samples for a link: quantizers and coders."""
