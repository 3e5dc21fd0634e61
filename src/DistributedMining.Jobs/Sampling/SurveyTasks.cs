using DistributedMining.Core.Randomness;
using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Resources;
using DistributedMining.Formats.Values;

namespace DistributedMining.Jobs.Sampling;

/// <summary>Counts the keys whose hash falls in one of several parts.</summary>
internal sealed record CountKeysTask(int[] Columns, int Capacity, int Part, int Parts) : IShardTask<Shard, KeyCounts>
{
    public KeyCounts Run(Shard shard, TaskContext context)
    {
        var keys = new RowKeys([.. Columns.Select(context.Open(shard).Column)]);
        var counts = new KeyCounts(Capacity);
        for (int row = 0; row < shard.Rows && !counts.IsOverfull; row++)
        {
            ReadOnlySpan<byte> key = keys[row];
            if (Parts == 1 || (int)(RowKeys.Hash(key, seed: 0) % (uint)Parts) == Part)
            {
                counts.Add(key);
            }
        }

        return counts;
    }
}

/// <summary>Sums a measure in some consecutive strata or, given the strata's means, its squared deviations from them.</summary>
internal sealed record MeasureTask(StratumIndex Strata, int First, int Count, int Column, double[]? Means) : IShardTask<Shard, StratumSums>
{
    public StratumSums Run(Shard shard, TaskContext context) =>
        context.Summaries.Reuse(SummaryKind.Statistics, this, shard, () => Summarize(shard, context));

    private StratumSums Summarize(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        double[] values = SampleColumns.Numbers(rows, Column, double.IsFinite, "a finite number");
        int[] strata = Strata.Of(rows);
        var sums = new StratumSums(Count);
        for (int row = 0; row < values.Length; row++)
        {
            if (strata[row] - First is int stratum and >= 0 && stratum < Count && !rows.Column(Column).IsNull(row))
            {
                double deviation = values[row] - (Means?[stratum] ?? 0);
                sums.Add(stratum, Means is null ? deviation : deviation * deviation);
            }
        }

        return sums;
    }
}

/// <summary>Sums the positive sizes in two strata: those whose chance at this scale is below 1, and those that are certain.</summary>
internal sealed record SizeTask(int Column, double Scale) : IShardTask<Shard, StratumSums>
{
    public const int Uncertain = 0;
    public const int Certain = 1;

    public StratumSums Run(Shard shard, TaskContext context) =>
        context.Summaries.Reuse(SummaryKind.Statistics, this, shard, () => Summarize(shard, context));

    private StratumSums Summarize(Shard shard, TaskContext context)
    {
        var sums = new StratumSums(2);
        foreach (double size in SampleColumns.Sizes(context.Open(shard), Column))
        {
            if (size > 0)
            {
                sums.Add(SampleColumns.Chance(size, Scale) == 1 ? Certain : Uncertain, size);
            }
        }

        return sums;
    }
}

/// <summary>Fills a shard's reservoir for some consecutive strata, each with its window.</summary>
internal sealed record ReservoirTask(PrioritySampler Sampler, StratumIndex Strata, int First, int? SizeColumn, Window[] Windows)
    : IShardTask<Shard, Reservoir>
{
    public Reservoir Run(Shard shard, TaskContext context) =>
        context.Summaries.Reuse(SummaryKind.Reservoir, this, shard, () => Summarize(shard, context));

    private Reservoir Summarize(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        context.Reserve((24L * shard.Rows) + (32L * Windows.Length));
        long[] numbers = SampleColumns.RowNumbers(rows);
        int[] strata = Strata.Of(rows);
        double[]? sizes = SizeColumn is int column ? SampleColumns.Sizes(rows, column) : null;
        RowRandom random = Sampler.Random;
        var reservoir = new Reservoir(Windows);
        for (int row = 0; row < numbers.Length; row++)
        {
            int stratum = strata[row] - First;
            if (stratum < 0 || stratum >= Windows.Length)
            {
                continue;
            }

            foreach (ulong key in Sampler.KeysOf(random, numbers[row], sizes?[row] ?? 1, Windows[stratum].High))
            {
                reservoir.Add(stratum, new Priority(key, numbers[row]));
            }
        }

        return reservoir;
    }
}

internal sealed record LeastKeysTask(int Column, long Seed, int Capacity, bool? DayFirst) : IShardTask<Shard, KmvSketch>
{
    public KmvSketch Run(Shard shard, TaskContext context) => context.Summaries.Reuse(
        SummaryKind.Reservoir, this, shard,
        () => KmvSketch.Of(Capacity, SampleColumns.KeyHashes(context.Open(shard), Column, Seed, DayFirst)));
}

/// <summary>Whether any text of a column is a date that must have its day first, and whether any must have its month first.</summary>
internal sealed record DateOrders(bool HasDayFirst, bool HasMonthFirst) : ISummary<DateOrders>
{
    public DateOrders Merge(DateOrders other) => new(HasDayFirst || other.HasDayFirst, HasMonthFirst || other.HasMonthFirst);
}

internal sealed record DateOrdersTask(int Column) : IShardTask<Shard, DateOrders>
{
    public DateOrders Run(Shard shard, TaskContext context)
    {
        var texts = (TextColumn)context.Open(shard).Column(Column);
        Seen orders = Seen.None;
        for (int row = 0; row < texts.Length; row++)
        {
            orders |= KeyHasher.DateOrderOf(texts[row]);
        }

        return new DateOrders(orders.HasFlag(Seen.DayFirst), orders.HasFlag(Seen.MonthFirst));
    }
}

/// <summary>A shard's length in each lane of a systematic draw.</summary>
internal sealed record LaneTask(SystematicDraw Draw, int Column, double Scale) : IShardTask<Shard, long[]>
{
    public long[] Run(Shard shard, TaskContext context)
    {
        (int[] lanes, long[] lengths) = Lay(shard, SampleColumns.Sizes(context.Open(shard), Column));
        long[] totals = new long[SystematicDraw.Lanes];
        for (int row = 0; row < lanes.Length; row++)
        {
            totals[lanes[row]] += lengths[row];
        }

        return totals;
    }

    /// <summary>Certain rows take no part.</summary>
    public (int[] Lanes, long[] Lengths) Lay(Shard shard, double[] sizes) =>
        Draw.Lay(shard.FirstRow, Array.ConvertAll(sizes, size => SampleColumns.Chance(size, Scale) is double chance and < 1 ? chance : 0));
}
