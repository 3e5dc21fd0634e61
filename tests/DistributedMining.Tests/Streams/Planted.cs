using DistributedMining.Core.Streams;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Streams;

/// <summary>A mixture of round normal clusters to draw streams from.</summary>
internal sealed record Planted(double[][] Centers, double[] Weights, double Deviation = 1.5)
{
    /// <summary>The two mixtures of Zhang's "Data Stream Sampling With Online Algorithms".</summary>
    public static Planted Paper(int set) => set == 1
        ? new([[-10.4, -6.15], [-0.69, -5.57], [7.33, 7.16]], [3 / 4.0, 1 / 8.0, 1 / 8.0])
        : new(
            [[1.04, -39.09], [19.99, 17.53], [0.43, -6.58], [-21.84, 28.81], [-0.68, 1.49], [5.9, 6.49], [-11.07, -5.44]],
            [1 / 8.0, 1 / 6.0, 1 / 6.0, 1 / 6.0, 1 / 6.0, 1 / 12.0, 1 / 8.0]);

    public int Dimension => Centers[0].Length;

    public double[] Mean =>
        [.. Enumerable.Range(0, Dimension).Select(j => Centers.Zip(Weights, (center, weight) => weight * center[j]).Sum())];

    public static Planted Scattered(int clusters, int dimension)
    {
        var random = new Random(clusters + dimension);
        return new(
            [.. Enumerable.Range(0, clusters).Select(_ => Enumerable.Range(0, dimension).Select(_ => 20 * random.NextDouble()).ToArray())],
            [.. Enumerable.Repeat(1.0 / clusters, clusters)],
            1);
    }

    public static double Normal(Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    public static StreamMiner Miner(StreamOptions options, int dimension) =>
        new(options, [new Field("vector", ColumnType.Vector, dimension)]);

    /// <summary>The rows of <c>dim512</c>, and their 16 clusters, which lie in runs of 64 or nearly so and far apart.</summary>
    public static (double[][] Rows, double[][] Centers) Dim512()
    {
        double[][] rows = [.. File.ReadLines(ReferenceData.PathOf("clustering/dim512.csv")).Skip(1)
            .Select(line => line.Split(',').Take(512).Select(text => double.Parse(text, CultureInfo.InvariantCulture)).ToArray())];
        return (rows, [.. rows.Chunk(64).Select(run => Enumerable.Range(0, 512).Select(j => run.Average(row => row[j])).ToArray())]);
    }

    public static double Distance(IReadOnlyList<double> a, IReadOnlyList<double> b) =>
        Math.Sqrt(a.Zip(b, (x, y) => (x - y) * (x - y)).Sum());

    /// <summary>How far the worst-served true centre is from the nearest one found.</summary>
    public static double Miss(double[][] truth, StreamSnapshot found) =>
        truth.Max(center => found.Means.Min(mean => Distance(center, mean)));

    public double[] Draw(int rows, Random random)
    {
        double[] points = new double[rows * Dimension];
        for (int at = 0; at < points.Length;)
        {
            int cluster = 0;
            for (double left = random.NextDouble(); cluster < Weights.Length - 1 && (left -= Weights[cluster]) > 0;)
            {
                cluster++;
            }

            foreach (double center in Centers[cluster])
            {
                points[at++] = center + (Deviation * Normal(random));
            }
        }

        return points;
    }

    /// <summary>A miner that has had so many rows.</summary>
    public StreamMiner Train(int rows, Random random, StreamOptions options = null) =>
        Miner(options ?? new StreamOptions { K = Centers.Length, Seed = random.Next() }, Dimension).Feed(Draw(rows, random));

    /// <summary>Rows of CSV without a header: x and y, a text, and a number.</summary>
    public string[] Lines(int rows, int seed) => [.. Draw(rows, new Random(seed)).Chunk(2)
        .Select((point, row) => FormattableString.Invariant($"{point[0]:R},{point[1]:R},r{row},{row % 10}\n"))];
}

internal static class MinerExtensions
{
    public static StreamMiner Feed(this StreamMiner miner, ReadOnlyMemory<double> points)
    {
        miner.Add(StreamRows.Of(miner.Kept.Features, points));
        return miner;
    }

    public static StreamSnapshot Show(this StreamMiner miner, EstimatedExpression measure = null) =>
        new StreamView(miner).Snapshot(measure);
}

internal static class ChangeLists
{
    /// <summary>Without those that the columns' watches found.</summary>
    public static StreamChange[] OfClusters(this IEnumerable<StreamChange> changes) =>
        [.. changes.Where(change => change.Kind <= ChangeKind.Likelihood)];
}
