"""What is measured on a log: detection, confidence intervals, the ROC and overhead."""
