"""One start with standard errors, in yearclass and in TMB, from the same starting values.

    python benchmarks/against_tmb.py [mackerel] [cod]

Needs Linux, and R with TMB (Debian: r-cran-tmb, r-cran-rcppeigen, r-base-dev). Each fit is a new
process, held to one core or two. Seconds run from the data in memory to the standard errors, so
they include building yearclass's functions and TMB's tapes, but not compiling the template.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
#: The example, its model, the template, and how many runs the median is taken of.
CASES = {
    "mackerel": ("mackerel", "published", "ccam", 5),
    "cod": ("northern-cod", "M13", "ncam", 1),
}
OUR_FIT = """
import pickle, sys
from yearclass.models.fitting import fit
result = fit(*pickle.load(open(sys.argv[1], "rb")))
ssb = result.estimates.filter(quantity="ssb_t").row(-1, named=True)
print(result.neg_log_lik, result.seconds, ssb["estimate"], ssb["log_std_error"])
"""


def measure(command, folder, cores):
    """The likelihood, seconds, last SSB, its log standard error, and peak megabytes."""
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    process = subprocess.Popen(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, chosen),
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed:\n{output}")
    return *map(float, output.splitlines()[-1].split()), usage.ru_maxrss / 1024


def prepare(case, folder):
    """Runs in a process of its own: a child's peak memory starts from its parent's."""
    import example_data
    import tmb_inputs

    example, name, template, _ = CASES[case]
    data, models = example_data.load(example_data.copy_example(example, folder / example))
    settings = models[name].model_copy(update={"starts": 1})
    (folder / "ours.pickle").write_bytes(pickle.dumps((data, settings)))
    source = getattr(tmb_inputs, template)(data, settings.build(data).model)
    (folder / f"{template}.R").write_text(source)


def compare(case, folder):
    template, repeats = CASES[case][2:]
    shutil.copytree(HERE / "tmb", folder, dirs_exist_ok=True)
    subprocess.run([sys.executable, __file__, "--prepare", case, folder], check=True)
    r = ["Rscript", "fit.R", template]
    subprocess.run([*r, "compile"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    for cores in (1, 2):
        seconds = {}
        ours = [sys.executable, "-c", OUR_FIT, "ours.pickle"]
        for side, command in (("yearclass", ours), ("TMB", [*r, str(cores)])):
            runs = sorted(
                (measure(command, folder, cores) for _ in range(repeats)), key=lambda x: x[1]
            )
            nll, seconds[side], ssb, error, megabytes = runs[repeats // 2]
            ratio = f"{seconds['TMB'] / seconds['yearclass']:7.1f}" if side == "TMB" else ""
            print(
                f"{case:9}{cores:6} {side:10}{nll:11.4f}{ssb:10.0f}{error:8.4f}"
                f"{seconds[side]:9.2f}{megabytes:7.0f}{ratio}",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--prepare"]:
        prepare(sys.argv[2], Path(sys.argv[3]))
    else:
        print("case      cores program    -log lik.  last SSB  its se  seconds     MB  ratio")
        for chosen in sys.argv[1:] or CASES:
            with tempfile.TemporaryDirectory() as scratch:
                compare(chosen, Path(scratch))
