"""What each way of sending less saves on paper-n15. Also draws the README's figure."""

from pathlib import Path

from timing import paper, simulate

from adaptnet.experiments.report.plots import accuracy_plot
from adaptnet.experiments.report.style import save_figure
from adaptnet.experiments.studies.judging import judge

MERGED = {"merge": True}
SETTINGS = {
    "float64, every round": {},
    "float32, every round": {"codec": "float32"},
    "float16, every 12th, merged": MERGED | {"codec": "float16", "every": 12},
    "2-bit differences, every 10th, merged": MERGED
    | {"codec": "differential", "bits": 2, "every": 10},
    "5-bit modulo, every 20th, merged": MERGED | {"codec": "modulo", "bits": 5, "every": 20},
    "the same with max_change = 0.006": MERGED
    | {"codec": "modulo", "bits": 5, "every": 20, "max_change": 0.006},
    "no cooperation": {"every": 0},
}
DRAWN = {
    0: "float64, every round",
    2: "float16, every 12th",
    5: "5-bit modulo, every 20th, once settled",
}

for loss in 0, 0.2:
    print(f"{loss:.0%} of frames lost, 100 trials")
    results = [
        simulate(paper({"exchange": setting, "links.loss": loss, "trials": 100}))
        for setting in SETTINGS.values()
    ]
    for name, result in zip(SETTINGS, results, strict=True):
        cost, lateness, air_bytes = judge(result, results[0])
        fewer = results[0].summary["air_bytes"] / air_bytes if air_bytes else float("inf")
        print(
            f"  {name:<40}{result.summary['steady_msd_db']:7.2f} dB {cost:+6.2f} dB "
            f"{fewer:6.0f}× fewer bytes {lateness - 1:+6.1%} later"
        )

figure = accuracy_plot({name: results[index] for index, name in DRAWN.items()}, ["air_bytes"])
figure.axes[0].set_xlim(left=300)
figure.axes[0].set_ylim(top=22)  # room for the legend
figure.axes[0].legend(fontsize=8, loc="upper right")
figure.set_size_inches(6.6, 3.7)
figure.axes[0].set_title("paper-n15 over 802.15.4, with 20% of frames lost", fontsize=10)
save_figure(figure, Path(__file__).parents[1] / "docs" / "msd-against-bytes.png")
