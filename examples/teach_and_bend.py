"""Learn a reach from five takes, and bend it over a higher point to a new goal."""

from pathlib import Path

from mixprim_ros import ProMP, ViaPoint, read_demonstrations, trim

folder = Path(__file__).resolve().parents[1] / "resource/demonstrations/reach"
model = ProMP.fit([trim(take) for take in read_demonstrations(folder)])
bent = model.through([ViaPoint(0.5, position={"y": 0.4}), ViaPoint(1.0, position=[0.9, 0.0])])
bent.save("reach.json")

phases = [0.0, 0.25, 0.5, 0.75, 1.0]
for phase, before, after in zip(phases, model.mean(phases), bent.mean(phases), strict=True):
    print(f"Phase {phase:.2f}: {before.round(2)} becomes {after.round(2)}")
