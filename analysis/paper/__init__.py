"""The paper's result figures, and the numbers behind them."""
