using DistributedMining.Core.Randomness;
using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Sampling;

/// <summary>A shard, and for a systematic draw where its stretch of each lane begins.</summary>
internal sealed record ShardToDraw(Shard Shard, long[]? LaneStarts) : IShardInput
{
    public string Key => Shard.Key;
}

/// <summary>A rule by which each shard can tell, alone, which of its rows are drawn.</summary>
internal abstract record SampleDesign
{
    /// <summary>Calls <paramref name="take"/> with each drawn row, in order, and the number of rows that it stands for.</summary>
    public abstract void Draw(ShardToDraw input, ShardRows rows, Action<int, double> take);
}

/// <summary>
/// The rows whose priorities are at most their stratum's threshold. A weight is divided by the row's size, if rows have one.
/// </summary>
internal sealed record PriorityDesign(
    PrioritySampler Sampler, StratumIndex Strata, int? SizeColumn, Broadcast<Priority> Thresholds, Broadcast<double> Weights)
    : SampleDesign
{
    public override void Draw(ShardToDraw input, ShardRows rows, Action<int, double> take)
    {
        long[] numbers = SampleColumns.RowNumbers(rows);
        int[] strata = Strata.Of(rows);
        ReadOnlySpan<Priority> thresholds = Thresholds.Open(rows.Context);
        ReadOnlySpan<double> weights = Weights.Open(rows.Context);
        double[]? sizes = SizeColumn is int column ? SampleColumns.Sizes(rows, column) : null;
        RowRandom random = Sampler.Random;
        for (int row = 0; row < numbers.Length; row++)
        {
            Priority last = thresholds[strata[row]];
            foreach (ulong key in Sampler.KeysOf(random, numbers[row], sizes?[row] ?? 1, last.Key))
            {
                if (new Priority(key, numbers[row]).CompareTo(last) <= 0)
                {
                    take(row, weights[strata[row]] / (sizes?[row] ?? 1));
                }
            }
        }
    }
}

/// <summary>Chances in proportion to a size: each row on its own or, given lanes, exactly as many as the chances add up to.</summary>
internal sealed record SizeDesign(long Seed, int Column, double Scale, LaneTask? Lanes, long LaneTotal) : SampleDesign
{
    public override void Draw(ShardToDraw input, ShardRows rows, Action<int, double> take)
    {
        double[] sizes = SampleColumns.Sizes(rows, Column);
        bool[]? picked = Lanes?.Lay(input.Shard, sizes) is (int[] lanes, long[] lengths)
            ? Lanes.Draw.Pick(lanes, lengths, input.LaneStarts!, LaneTotal)
            : null;
        var random = new RowRandom(Seed, "sample");
        for (int row = 0; row < sizes.Length; row++)
        {
            double chance = SampleColumns.Chance(sizes[row], Scale);
            if (chance == 1 || (picked?[row] ?? random.Uniform(rows.RowNumber(row)) < chance))
            {
                take(row, 1 / chance);
            }
        }
    }
}

/// <summary>All the rows of each key whose hash is at most a threshold.</summary>
internal sealed record KeyDesign(long Seed, int Column, ulong Threshold, double Weight, bool? DayFirst) : SampleDesign
{
    public override void Draw(ShardToDraw input, ShardRows rows, Action<int, double> take)
    {
        foreach ((int row, ulong _) in SampleColumns.KeyHashes(rows, Column, Seed, DayFirst).Index().Where(key => key.Item <= Threshold))
        {
            take(row, Weight);
        }
    }
}

/// <summary>Stores a shard's drawn rows with their weights, times those of an earlier sample if it has any.</summary>
internal sealed record DrawTask(SampleDesign Design, OutputShape Shape, int? EarlierWeights) : IShardTask<ShardToDraw, SegmentFile?[]>
{
    // A row's number, stratum and size, and its place and weight if it is drawn.
    private const long BytesPerRow = 32;

    private const int MaxRowsAtOnce = 1 << 18;

    public SegmentFile?[] Run(ShardToDraw input, TaskContext context)
    {
        ShardRows rows = context.Open(input.Shard);
        context.Reserve(BytesPerRow * rows.RowCount);
        double[]? earlier = EarlierWeights is int column ? SampleColumns.Numbers(rows, column) : null;
        // With replacement a shard may give more rows than it has, so at most a shard's worth is stored at a time.
        long fitting = (16L << 20) * rows.RowCount / Math.Max(1, input.Shard.Bytes);
        int maxRows = Math.Min(MaxRowsAtOnce, Math.Max(rows.RowCount, (int)Math.Min(1 << 16, fitting)));
        List<SegmentFile?> files = [];
        List<int> drawn = [];
        var weights = new DoubleBuilder();
        Design.Draw(input, rows, (row, weight) =>
        {
            drawn.Add(row);
            if (earlier is not null && rows.Column(EarlierWeights!.Value).IsNull(row))
            {
                weights.AppendNull();
            }
            else
            {
                weights.Append(weight * (earlier?[row] ?? 1));
            }

            if (drawn.Count == maxRows)
            {
                Store();
            }
        });
        Store();
        return [.. files];

        void Store()
        {
            context.Cancellation.ThrowIfCancellationRequested();
            files.Add(Shape.Write(context, rows, [.. drawn], weights.Build()));
            (drawn, weights) = ([], new DoubleBuilder());
        }
    }
}
