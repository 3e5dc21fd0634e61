using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Streams;

/// <summary>Consecutive rows of a stream.</summary>
/// <param name="End">The rows that the stream had learnt from at their end.</param>
/// <param name="Rows">How many they are.</param>
/// <param name="Sums">Of their first features.</param>
/// <param name="Weights">The shares of the first clusters at their end.</param>
[Stored("Stretch")]
internal sealed record Stretch(
    [Stored("End")] long End,
    [Stored("Rows")] long Rows,
    [Stored("Sums")] double[] Sums,
    [Stored("Weights")] double[] Weights);

/// <summary>A stream's past in a fixed room: when the stretches grow too many, neighbours are joined. Its fields are stored.</summary>
[Stored("StreamHistory")]
internal sealed class StreamHistory
{
    public const int MaxFeatures = 6, MaxClusters = 8, MaxStretches = 160;
    [Stored("closed")] private readonly List<Stretch> closed = [];
    [Stored("sums")] private double[] sums = [];
    [Stored("rows")] private long rows;
    [Stored("length")] private long length = 1;

    /// <summary>Takes a whole warm-up or batch, so that the stretches depend on the rows and their order alone.</summary>
    public void Add(ReadOnlySpan<double> points, int dimension, long end, double[] weights)
    {
        sums = rows == 0 ? new double[Math.Min(dimension, MaxFeatures)] : sums;
        double[] open = sums;
        for (int j = 0; j < open.Length; j++)
        {
            double sum = 0;
            for (int at = j; at < points.Length; at += dimension)
            {
                sum += points[at];
            }

            open[j] += sum;
        }

        rows += points.Length / dimension;
        if (rows >= length)
        {
            closed.Add(Close(end, weights));
            rows = 0;
        }

        if (closed.Count == MaxStretches)
        {
            Stretch[] joined = [.. closed.Chunk(2).Select(pair =>
                pair[1] with { Rows = pair[0].Rows + pair[1].Rows, Sums = [.. pair[0].Sums.Zip(pair[1].Sums, (a, b) => a + b)] })];
            closed.Clear();
            closed.AddRange(joined);
            length = joined.Min(stretch => stretch.Rows);
        }
    }

    /// <summary>With the one that is still open, which ends now.</summary>
    public Stretch[] Stretches(long end, double[] weights) => rows == 0 ? [.. closed] : [.. closed, Close(end, weights)];

    private Stretch Close(long end, double[] weights) => new(end, rows, [.. sums], [.. weights.Take(MaxClusters)]);
}
