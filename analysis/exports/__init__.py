"""Files for other programs: CSV and MATLAB."""
