"""What the sensors hear: the statistics of echoes and noise, and their estimates."""
