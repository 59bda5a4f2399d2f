"""Dwells: several pulses for one decision, with Doppler and fluctuating targets."""
