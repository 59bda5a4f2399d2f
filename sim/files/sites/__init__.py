"""Places, tracks, areas and antenna patterns, as GIS programs, loggers and makers save them."""
