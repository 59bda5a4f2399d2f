"""Tolerances and iteration limits of the paper's algorithms."""

from pydantic import BaseModel, ConfigDict, Field

from ...model.waveforms.limits import WaveformLimits


class PaperSettings(BaseModel):
    """The scenario's `[design.paper]` table."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    tolerance: float = Field(
        default=1e-4,
        ge=0,
        lt=1,
        description="A loop ends once a pass changes the distance B by at most this share of B.",
    )
    max_rounds: int = Field(
        default=50,
        ge=1,
        le=100_000,
        description="The most outer rounds (waveform, then backhaul) of Algorithms 1 and 2.",
    )
    max_steps: int = Field(
        default=100,
        ge=1,
        le=100_000,
        description="The most convex steps on one block in one round of Algorithms 1 and 2.",
    )
    ssum_rounds: int = Field(
        default=100,
        ge=1,
        le=100_000,
        description="The most outer rounds of the long-term design, SSUM.",
    )
    ssum_steps: int = Field(
        default=4,
        ge=1,
        le=50,
        description="SSUM's steps on one block in one round, each with a fresh channel.",
    )
    ssum_seed: int = Field(
        default=0, ge=0, lt=2**63, description="The seed of the channels that SSUM draws."
    )


def cannot_honour(limits: WaveformLimits) -> str:
    """Why these algorithms refuse to design a waveform: for its limits, or else for clutter."""
    return (
        "the paper's solver limits only a waveform's energy, with clutter in the target's cell "
        f"alone, so it can't honour {limits or 'sensors.adjacent_clutter'}. Set design.solver = "
        '"fast", or keep the baseline waveform with design.optimize = "backhaul"'
    )
