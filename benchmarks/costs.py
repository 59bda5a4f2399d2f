"""What a simulated hour of a bundled scenario costs, from the difference of two short runs."""

from release import LEAN, runs

PROJECTED = {"radar.fidelity": "projected"}
CASES = (
    ("fading_limited", {}),
    ("fading_limited", PROJECTED),
    ("fading_limited", LEAN),
    ("fading_limited", {"design.policy": "long"}),
    ("fading_limited", {"design.policy": "long"} | LEAN),
    ("paper_cf", {}),
    ("paper_cf", LEAN),
    ("paper_cf", LEAN | {"radar.pulses_per_burst": 1000}),
)
SECONDS = 50

if __name__ == "__main__":
    print("| scenario | keys | time | log |\n| --- | --- | ---: | ---: |")
    for scenario, keys in CASES:
        lengths = [keys | {"duration_s": length} for length in (0.1, *[1, 1 + SECONDS] * 3)]
        found = runs(False, scenario, lengths)[0][1:]
        times_s, sizes = (
            sorted(
                (long[part] - short[part]) * 3600 / SECONDS
                for short, long in zip(found[::2], found[1::2], strict=True)
            )
            for part in (0, 1)
        )
        given = ", ".join(f"{key}={value}" for key, value in keys.items())
        print(
            f"| {scenario} | {given} | {times_s[1]:.0f} s | {sizes[1] / 1e6:.0f} MB |", flush=True
        )
