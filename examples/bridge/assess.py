"""The bridge of study.toml, from the day that it opened to what each new fact says of its remaining life."""

from pathlib import Path

import wavis_plugins as wavis

bridge = {
    "evaluator_options": {"script": Path(__file__).with_name("girder.py")},
    "g": "theta * fy - stress",
    "rng": 1,
}
variables = {
    "fy": wavis.Lognormal(280, cov=0.07),
    "theta": wavis.Lognormal(1, cov=0.08),
    "E": wavis.Lognormal(2.05e8, cov=0.02),
    "loss": wavis.Lognormal(4e-5, cov=0.5),
    "dead": wavis.Normal(28, cov=0.08),
    "vehicle": wavis.Gumbel(420, 50),
}
proof_load = wavis.Observed("theta * fy > stress", at={"year": 40, "vehicle": 750})
sag = wavis.Measured("sag", 0.0289, std=0.0002, at={"year": 40, "vehicle": 400})

new = wavis.run("opensees", variables | {"year": 1}, **bridge)
print(f"In its first year: beta = {new.beta:.2f}")

years = {"over": {"year": [50, 100]}, "yearly": ["vehicle"], "age": 40, "target_beta": 3.3, "budget": 300}
facts = {"has stood 40 years": [], "carried the proof load": [proof_load], "sags more": [proof_load, sag]}
for fact, given in facts.items():
    life = wavis.lifetime("opensees", variables, given=given, **years, **bridge)
    print(f"It {fact}: beta = {life.annual_beta[0]:.2f} in year 50, and {life.remaining_life} years left")
