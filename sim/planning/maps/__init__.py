"""`coverage`: Pd over the target's position, its contour, and the area inside that."""
