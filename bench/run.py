"""Time dsft beside the dense FFTs, print the tables and draw the figures."""

import argparse
import json
import tempfile
from pathlib import Path

import default_experiments as default
import figures
import native
import paper_experiments as paper
import peers
import tables
from harness import Bench, Row

import dsft

EXPERIMENTS = {
    experiment.__name__: experiment
    for experiment in (
        paper.against_length,
        paper.against_sparsity,
        paper.against_noise,
        default.edges,
        default.noise_levels,
        default.win_map,
        default.engine_alone,
        default.short_dfts,
        default.ratios,
        default.against_the_fft,
        default.way_out,
        default.first_calls,
        default.reliability,
        paper.odd_lengths,
        paper.samples_against_length,
        paper.first_sublinear_length,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="short signals and ten trials")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--output", type=Path, default=native.ROOT / "build" / "results")
    parser.add_argument("--build", type=Path, default=native.ROOT / "build" / "bench")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    dsft.show_config()
    binary = native.build(arguments.build)
    missing = peers.load()[1] + ([] if binary else ["FFTW (dsft-bench did not build)"])
    print(f"missing peers: {', '.join(missing) or 'none'}")

    results: dict[str, list[Row]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.quick, binary, Path(scratch))
        for name in arguments.only:
            rows = results[name] = []
            for row in EXPERIMENTS[name](bench):
                rows.append(row)
                bench.progress(f"{name}: point {len(rows)}")
            print(f"\n## {name}\n\n{tables.markdown(rows)}", flush=True)
            results["dense_peers"] = bench.dense_rows()
            (arguments.output / "results.json").write_text(json.dumps(results, indent=1))
    print(f"\n## dense peers, in seconds\n\n{tables.markdown(results['dense_peers'])}")
    figures.draw(results, arguments.output)
    print(f"\nThe figures and results.json are in {arguments.output}")


if __name__ == "__main__":
    main()
