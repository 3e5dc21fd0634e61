using DistributedMining;

namespace CustomJob;

/// <summary>Counts a column's values in bins of equal width. The first round finds their range, and the second counts.</summary>
public sealed record Histogram(string Column, int BinCount) : MiningJob<Bins, Bins>
{
    public override IReadOnlyList<Field> AddedColumns => [new("_bin", ColumnType.Integer)];

    public override Bins Summarize(ShardView rows, Bins? previous)
    {
        double[] values = Array.FindAll(rows.GetNumbers(Column), double.IsFinite);
        if (previous is null)
        {
            return new Bins(values.Append(double.PositiveInfinity).Min(), values.Append(double.NegativeInfinity).Max(), []);
        }

        long[] counts = new long[BinCount];
        foreach (double value in values)
        {
            counts[BinOf(value, previous)]++;
        }

        return previous with { Counts = counts };
    }

    public override Bins Finish(Bins total, Bins? previous) => total;

    public override bool NeedsAnotherRound(Bins result) => result.Counts.Length < BinCount;

    public override IReadOnlyList<Array> AddedValues(ShardView rows, Bins result) =>
        [Array.ConvertAll(rows.GetNumbers(Column), value => double.IsFinite(value) ? BinOf(value, result) : (int?)null)];

    private int BinOf(double value, Bins range) =>
        value < range.Max ? Math.Min(BinCount - 1, (int)((value - range.Min) / (range.Max - range.Min) * BinCount)) : BinCount - 1;
}

/// <summary>Minima, maxima and counts merge to the same bits in any order, so every cluster gives one answer.</summary>
public sealed record Bins(double Min, double Max, long[] Counts) : IShardSummary<Bins>
{
    public Bins Merge(Bins other) =>
        new(Math.Min(Min, other.Min), Math.Max(Max, other.Max), [.. Counts.Zip(other.Counts, (a, b) => a + b)]);
}
