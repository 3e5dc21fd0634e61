using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Sampling;

/// <summary>
/// Systematic sampling with unequal probabilities (Madow, 1949).
/// Draws exactly <paramref name="Draws"/> rows, each with its own chance: the chances are laid end to end in a hashed order,
/// and evenly spaced points pick the rows. The order needs no sort, as rows are hashed into lanes and keep their order within each.
/// </summary>
/// <param name="Seed">The job's seed.</param>
/// <param name="TableRows">The table's rows.</param>
/// <param name="Draws">What the chances add up to. Each is below 1.</param>
internal sealed record SystematicDraw(long Seed, long TableRows, long Draws)
{
    public const int Lanes = 2 * Buckets;
    private const int Buckets = 256;

    /// <summary>Chances are whole numbers of this unit's reciprocal, so that their sums are exact.</summary>
    private double Unit => (1L << 62) / (Draws + 1);

    /// <summary>
    /// Each row's lane and length. A bucket starts at a random row and wraps round, or the points would keep to one part of the table.
    /// </summary>
    public (int[] Lanes, long[] Lengths) Lay(long firstRow, ReadOnlySpan<double> chances)
    {
        RowRandom buckets = new(Seed, "sample lanes"), starts = new(Seed, "sample lane starts");
        (int[] lanes, long[] lengths) = (new int[chances.Length], new long[chances.Length]);
        double unit = Unit;
        for (int row = 0; row < chances.Length; row++)
        {
            int bucket = (int)buckets.Below(firstRow + row, Buckets);
            lanes[row] = (2 * bucket) + (firstRow + row < starts.Below(bucket, TableRows) ? 1 : 0);
            lengths[row] = (long)Math.Round(chances[row] * unit);
        }

        return (lanes, lengths);
    }

    /// <summary>From each shard's length in each lane, where its stretch of that lane begins, and the length of them all.</summary>
    public static (long[][] Starts, long Total) Arrange(long[][] laneLengths)
    {
        long[][] starts = [.. laneLengths.Select(_ => new long[Lanes])];
        long total = 0;
        for (int lane = 0; lane < Lanes; lane++)
        {
            for (int shard = 0; shard < laneLengths.Length; total += laneLengths[shard++][lane])
            {
                starts[shard][lane] = total;
            }
        }

        return (starts, total);
    }

    /// <summary>Whether a point falls on each of a shard's rows.</summary>
    public bool[] Pick(int[] lanes, long[] lengths, long[] starts, long total)
    {
        bool[] picked = new bool[lanes.Length];
        if (total == 0)
        {
            return picked;
        }

        long offset = new RowRandom(Seed, "sample points").Below(0, total);
        long[] positions = [.. starts], nextPoints = [.. starts.Select(NextPoint)];
        for (int row = 0; row < lanes.Length; row++)
        {
            int lane = lanes[row];
            positions[lane] += lengths[row];
            picked[row] = positions[lane] > nextPoints[lane];
            if (picked[row])
            {
                nextPoints[lane] = NextPoint(positions[lane]);
            }
        }

        return picked;

        // Point j lies at floor((offset + j * total) / Draws).
        long NextPoint(long position)
        {
            Int128 index = Int128.Max(0, (((Int128)position * Draws) - offset + total - 1) / total);
            return index >= Draws ? long.MaxValue : (long)((offset + (index * total)) / Draws);
        }
    }
}
