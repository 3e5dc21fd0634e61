using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Features;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class OutlierTests : IDisposable
{
    private readonly Scratch files = new();

    public void Dispose() => files.Dispose();

    [Theory, InlineData("knn", 3), InlineData("lof", 3), InlineData("lof", 30)]
    public async Task Scores_are_those_of_their_definitions_among_the_rows_without_gaps(string method, int dimension)
    {
        Matrix all = Points.Blobs(300, dimension, 4, 3).WithGaps(0.1 / dimension);
        (Outcome outcome, string[][] rows) = await RowFiles.AddedAsync(
            "outliers", files.Write("p.csv", all.ToCsv()), "--method", method, "-k", 7, "-n", 5, "--missing", "drop", "--shard-rows", 80);

        double[][] points = Array.FindAll(all.ToRows(), point => !point.Contains(double.NaN));
        (int Other, double Distance)[][] nearest = [.. points.Select(a =>
            points.Select((b, j) => (j, Distance: Math.Sqrt(Points.SquaredDistance(a, b)))).OrderBy(each => each.Distance).Skip(1).Take(7)
                .ToArray())];
        double[] densities = [.. nearest.Select(own => 1 / own.Average(each => Math.Max(each.Distance, nearest[each.Other][^1].Distance)))];
        double[] truth =
            [.. nearest.Select((own, i) => method == "knn" ? own[^1].Distance : own.Average(each => densities[each.Other]) / densities[i])];
        string[][] scored = Array.FindAll(rows, row => row[0] != "");
        Points.AssertClose(truth, scored.Numbers(0));
        Assert.Equal(truth.OrderDescending().ElementAt(4), outcome.Get<double>("threshold"), 1e-9);
        Assert.Equal(
            truth.Select(score => score > outcome.Get<double>("threshold") - 1e-9).Select(isOdd => (isOdd, isOdd)),
            scored.Select(row => (row[1] == "true", row[2] != "")));
    }

    [Fact]
    public async Task The_reason_names_the_column_and_its_value()
    {
        string file = files.Write(
            "mixed.csv", MixedRows.Csv(600) + "free,False,2024-03-09 00:10:00,,900,0,0,rich\nteam,True,2024-03-09 16:00:00,,50,0,0,odd\n");
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(file);
        OutliersResult result =
            await rows.OutliersAsync(new OutliersOptions { Columns = ["plan", "active", "spend"], Id = "segment", N = 2 });

        Assert.Equal(["rich", "odd"], result.Oddest.Select(outlier => outlier.Id));
        Assert.StartsWith("spend = 900 (neighbours: ", result.Oddest[0].Reason);
        Assert.StartsWith("plan = team (neighbours: pro", result.Oddest[1].Reason);
    }

    [Theory, InlineData("outliers"), InlineData("hdbscan"), InlineData("reduce --method umap --dimensions 1")]
    public async Task A_graph_too_large_for_the_memory_is_refused(string job)
    {
        string file = files.Write("large.csv", "x,y\n" + string.Concat(Enumerable.Range(0, 300_000).Select(row => $"{row},{row % 97}\n")));
        using var dmine = new ChildProcess(
            ChildProcess.Product("dmine"), [.. job.Split(' '), file, "--memory", "16MB", "--store", files["store"]]);

        Assert.Equal(1, (await dmine.EndedAsync()).Status);
        Assert.Contains("the limit is 16MB. Raise --memory", dmine.Error);
    }
}
