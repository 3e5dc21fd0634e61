using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>Some points in row order, each with the weight of the rows that it stands for.</summary>
internal sealed record PointSample(Matrix Points, double[] Weights, long[] Rows)
{
    public int Count => Rows.Length;

    public long Bytes => 8L * Count * (Points.Dimension + 2);

    /// <summary>Null if every point counts once, which lets kernels take their plain path.</summary>
    public double[]? UnevenWeights => Weights.AsSpan().ContainsAnyExcept(1) ? Weights : null;

    /// <summary>All the points if they are at most <paramref name="size"/>, or else about that many, drawn by weight.</summary>
    public static async Task<PointSample> DrawAsync(PointTable table, int size, RowRandom random) =>
        (await table.ReduceAsync(new SamplePass(random, Rate(table, size)))).Join();

    /// <summary>The chance of a row of weight 1.</summary>
    public static double Rate(PointTable table, int size) => table.Count <= size ? double.PositiveInfinity : size / table.Profile.Weight;

    /// <summary>The points of some distinct rows, in the order given.</summary>
    public static async Task<Matrix> FetchAsync(IPassRunner runner, FeatureSpace space, long[] rows)
    {
        PointSample found = (await runner.ReduceAsync(space, new FetchPass([.. rows.Order()]))).Join();
        return found.Points.Take(Array.ConvertAll(rows, row => Array.BinarySearch(found.Rows, row)));
    }

    /// <summary>Reads a table that is small enough for one task, weightless rows included.</summary>
    public static PointSample ReadAll(IEnumerable<IRowSource> shards, FeatureSpace space, int count)
    {
        var all = new PointSample(new Matrix(count, space.Dimension), new double[count], new long[count]);
        int next = 0;
        foreach (IRowSource rows in shards)
        {
            next += PointShard.Run(rows, space with { IsCached = false }, shard =>
            {
                for (int point = 0; point < shard.Points.Count; point++)
                {
                    shard.Points.Read(point).CopyTo(all.Points[next + point]);
                    (all.Weights[next + point], all.Rows[next + point]) = (shard.Points.Weight(point), shard.RowNumber(point));
                }

                return shard.Points.Count;
            });
        }

        return all;
    }

    public PointSample Take(int[] points) =>
        new(Points.Take(points), Array.ConvertAll(points, point => Weights[point]), Array.ConvertAll(points, point => Rows[point]));
}

/// <summary>The shards' shares of a sample, each with a tag for every point if the pass gave any.</summary>
internal sealed class SampleParts(int dimension) : ISummary<SampleParts>
{
    private readonly List<Part> parts = [];

    /// <summary>Draws each point on its own, with the chance weight·rate(point).</summary>
    [MethodImpl(Lanes.Hot)]
    public static SampleParts Draw(PointShard shard, RowRandom random, double rate, double[]? extraRates = null, int[]? tags = null)
    {
        PointSet points = shard.Points;
        List<int> drawn = [];
        List<double> weights = [];

        // Row numbers rise, so the ends show whether any is skipped.
        long first = points.Count == 0 ? 0 : shard.RowNumber(0);
        bool areConsecutive = points.Count > 0 && shard.RowNumber(points.Count - 1) == first + points.Count - 1;
        for (int point = 0; point < points.Count; point++)
        {
            double weight = points.Weight(point), chance = weight * (rate + (extraRates?[point] ?? 0));
            if (random.Uniform(areConsecutive ? first + point : shard.RowNumber(point)) < chance)
            {
                drawn.Add(point);
                weights.Add(weight / Math.Min(1, chance));
            }
        }

        return Of(shard, drawn, weights, tags);
    }

    public static SampleParts Of(PointShard shard, List<int> drawn, IEnumerable<double> weights, int[]? tags = null)
    {
        PointSet points = shard.Points;
        shard.Rows.Reserve(8L * drawn.Count * (points.Dimension + 4));
        var sample = new PointSample(new Matrix(drawn.Count, points.Dimension), [.. weights], [.. drawn.Select(shard.RowNumber)]);
        for (int i = 0; i < drawn.Count; i++)
        {
            points.Read(drawn[i]).CopyTo(sample.Points[i]);
        }

        return Of(sample, tags is null ? [] : [.. drawn.Select(point => tags[point])]);
    }

    public static SampleParts Of(PointSample sample, int[]? tags = null)
    {
        var result = new SampleParts(sample.Points.Dimension);
        result.parts.AddRange(sample.Count == 0 ? [] : [new Part(sample, tags ?? [])]);
        return result;
    }

    public SampleParts Merge(SampleParts other)
    {
        parts.AddRange(other.parts);
        return this;
    }

    public PointSample Join() => new(
        new Matrix(dimension, Concat(part => part.Sample.Points.Values)), Concat(part => part.Sample.Weights), Concat(
            part => part.Sample.Rows));

    public int[] JoinTags() => Concat(part => part.Tags);

    private T[] Concat<T>(Func<Part, T[]> field) => [.. parts.OrderBy(part => part.Sample.Rows[0]).SelectMany(field)];

    private sealed record Part(PointSample Sample, int[] Tags);
}

/// <summary>The points of these rows, whose numbers rise.</summary>
internal sealed record FetchPass(long[] Rows) : IPass<SampleParts>
{
    public SampleParts Run(PointShard shard)
    {
        List<int> found =
            [.. Enumerable.Range(0, shard.Points.Count).Where(point => Array.BinarySearch(Rows, shard.RowNumber(point)) >= 0)];
        return SampleParts.Of(shard, found, found.Select(shard.Points.Weight));
    }
}

internal sealed record SamplePass(RowRandom Random, double Rate) : IPass<SampleParts>
{
    public SampleParts Run(PointShard shard) => SampleParts.Draw(shard, Random, Rate);
}
