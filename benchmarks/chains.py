"""The accuracy of adaptive Metropolis with the wavelet density, on every problem and structure."""

from benchmarks.pages import markdown, publish
from benchmarks.repeats import REFERENCES, STRUCTURES, Accuracy, command_line, repeat

SEEDS, SEEDS_OF_STRUCTURES = 200, 40


def main() -> None:
    arguments = command_line(__doc__, list(REFERENCES))
    rows = []
    for name in arguments.parts:
        seeds = arguments.seeds or (SEEDS_OF_STRUCTURES if name in STRUCTURES else SEEDS)
        results = repeat(name, seeds, sampler="adaptive-metropolis", estimator="wavelet", n=500, m=500)
        a = Accuracy.of(results, REFERENCES[name])
        rows.append([name, seeds, f"{a.rmse:.1%}", f"{a.bias:+.1%}", f"{a.coverage:.0%}", f"{a.warned:.0%}"])
    table = markdown(["problem", "seeds", "RMSE", "bias", "covers", "warned"], rows)
    publish("benchmarks.md", "chains", table, write=arguments.keep_whole)


if __name__ == "__main__":
    main()
