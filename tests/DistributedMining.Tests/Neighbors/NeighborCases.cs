using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

internal sealed class NeighborCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        string wide = inputs.Csv("neighbors-wide.csv", Points.Blobs(700, 19, 5, 0.8), row => row % 5);
        string flat = inputs.Csv("neighbors-flat.csv", Points.Blobs(2100, 2, 3, 3), row => row % 3);
        string[] onWide =
        [
            "neighbors -k 3 --metric cosine --where y>0", "neighbors -k 3 --metric manhattan --recall 0.8",
            "neighbors -k 3 --metric dot --recall 0.8",
            "neighbors -k 3 --bits 7 --tables 3", "knn --label y --test-fraction 0.3 -k 1..4 --vote shepard --probabilities",
            "knn --target x0 --test-fraction 0.3 --recall 0.9 --standardize", "density --method kernel --log",
        ];
        string[] onFlat = ["knn --label y --test-fraction 0.2 --condense", "density -k 4 --label y", "density --kernel gaussian --label y"];
        return
        [
            .. onWide.Select(line => Case(line, wide, 100)),
            .. onFlat.Select(line => Case(line, flat, 300)),
            new JobCase(
                "neighbors of queries unlike the rows",
                [["neighbors", wide, "--label", "y", "--where", "y < 4", "--recall", 0.95, "--shard-rows", 100, "--out", "{out}/rows.csv",
                    "--queries", inputs.Csv("neighbors-strangers.csv", Points.Blobs(150, 19, 150, 1, seed: 5))]]),
            new JobCase(
                "neighbors by a graph",
                ["load", wide, "--as", "{name}", "--shard-rows", 100],
                ["index", "{name}", "--method", "graph", "--label", "y"],
                ["load", wide, "--as", "{name}", "--append", "--shard-rows", 350],
                ["neighbors", "{name}", "--recall", 0.95, "--label", "y", "--out", "{out}/rows.csv"]),
            new JobCase(
                "neighbors by a stored index under a filter",
                ["load", wide, "--as", "{name}", "--shard-rows", 100],
                ["index", "{name}", "--label", "y"],
                ["neighbors", "{name}", "--recall", 0.95, "--label", "y", "--where", "y > 1", "--out", "{out}/rows.csv"]),
            new JobCase(
                "neighbors in a NEAREST join",
                ["load", NearestJoinTests.Write(inputs, "neighbors-vectors.jsonl", Points.Blobs(700, 19, 5, 0.8)), "--as", "{name}",
                    "--shard-rows", 100],
                ["index", "{name}"],
                ["query", "SELECT a.id, b.id AS near FROM {name} a JOIN {name} b APPROX NEAREST 3 BY DISTANCE array_distance(a.v, b.v)",
                    "--out", "{out}/rows.csv"]),
            new JobCase(
                "neighbors by a stored index",
                ["load", wide, "--as", "{name}", "--shard-rows", 100],
                ["index", "{name}", "--recall", 0.9],
                ["load", wide, "--as", "{name}", "--append", "--shard-rows", 350],
                ["neighbors", "{name}", "--recall", 0.9, "--out", "{out}/rows.csv"]),
        ];

        static JobCase Case(string line, string file, int shardRows) =>
            new($"neighbors: {line}", [[.. line.Split(' '), file, "--shard-rows", shardRows, "--out", "{out}/rows.csv"]]);
    }
}
