using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>A value that a job can't use, and where it is.</summary>
internal sealed record BadCell(long Row, int Feature, double Value)
{
    public static BadCell? First(BadCell? a, BadCell? b) => a is null || (b is not null && b.Row < a.Row) ? b : a;
}

/// <summary>Each feature's range, and its weighted sums about some point.</summary>
internal sealed class Moments(int dimension) : ISummary<Moments>
{
    /// <summary>The squares of larger values, summed, could overflow.</summary>
    public const double Largest = 1e140;

    public long Rows { get; set; }

    public long RowsWithGaps { get; set; }

    public long RowsWithNoValue { get; set; }

    public double LargestWeight { get; set; }

    public double[] Min { get; } = [.. Enumerable.Repeat(double.PositiveInfinity, dimension)];

    public double[] Max { get; } = [.. Enumerable.Repeat(double.NegativeInfinity, dimension)];

    /// <summary>By feature: the sums of w·x, then of w·x², then of the weights of gaps. Last comes the whole weight.</summary>
    public SumArray Sums { get; set; } = null!;

    public BadCell? FirstGap { get; set; }

    public BadCell? FirstHuge { get; set; }

    public BadCell? FirstBadWeight { get; set; }

    public Moments Merge(Moments other)
    {
        Rows += other.Rows;
        RowsWithGaps += other.RowsWithGaps;
        RowsWithNoValue += other.RowsWithNoValue;
        LargestWeight = Math.Max(LargestWeight, other.LargestWeight);
        for (int j = 0; j < Min.Length; j++)
        {
            (Min[j], Max[j]) = (Math.Min(Min[j], other.Min[j]), Math.Max(Max[j], other.Max[j]));
        }

        Sums = Sums.Merge(other.Sums);
        FirstGap = BadCell.First(FirstGap, other.FirstGap);
        FirstHuge = BadCell.First(FirstHuge, other.FirstHuge);
        FirstBadWeight = BadCell.First(FirstBadWeight, other.FirstBadWeight);
        return this;
    }

    /// <summary>Fails on the first value that no treatment of gaps can mend, or on the first gap if none is allowed.</summary>
    public void Check(FeatureSpace space, MissingValues missing)
    {
        if (FirstBadWeight is { } weight)
        {
            throw Refuse(weight, $"weight '{space.WeightColumn}'", "Weights go from 0 to 1e20: leave the row out with `Where`.");
        }

        if (FirstHuge is { } huge)
        {
            throw Refuse(huge, Feature(huge), "Distances overflow beyond 1e140: rescale the column, or leave the row out with `Where`.");
        }

        if (FirstGap is { } gap && missing == MissingValues.Error)
        {
            throw Refuse(gap, Feature(gap), "Choose `Missing = drop`, mean or pairwise, or leave the column out with `Exclude`.");
        }

        string Feature(BadCell cell) => $"feature '{space.ColumnOf(cell.Feature)}'";

        static MiningException Refuse(BadCell cell, string what, string remedy) =>
            MiningException.BadInput($"The {what} is {Show(cell)} in row {cell.Row}. {remedy}");

        static string Show(BadCell cell) =>
            double.IsNaN(cell.Value) ? "missing (NULL or NaN)" : cell.Value.ToString(CultureInfo.InvariantCulture);
    }
}

internal sealed record MomentsPass(double[] About) : IPass<Moments>
{
    private const double MaxWeight = 1e20;

    public bool IsReusable => true;

    [MethodImpl(Lanes.Hot)]
    public unsafe Moments Run(PointShard shard)
    {
        PointSet points = shard.Points;
        int dimension = points.Dimension, padded = Lanes.RoundUp(dimension, Lanes.Doubles);
        var moments = new Moments(dimension) { Rows = points.Count, LargestWeight = points.Weights is null ? 1 : 0 };
        double[] sums = new double[(3 * dimension) + 1], block = new double[5 * padded];
        double[] roomy = new double[(points.BlockRows * dimension) + Lanes.Doubles];
        About.CopyTo(block, 4 * padded);
        for (int start = 0; start < points.Count; start += points.BlockRows)
        {
            int count = Math.Min(points.BlockRows, points.Count - start);
            ReadOnlySpan<double> values = points.Read(start, count);
            bool isPlain = points.Weights is null;
            if (isPlain)
            {
                // The kernel reads whole vectors, so it needs room past a ragged last row.
                fixed (double* rows = padded != dimension && values.TryCopyTo(roomy) ? roomy : values, totals = block)
                {
                    Lanes.Run<double, Kernel>(new(rows, count, dimension, totals, padded));
                }
            }

            for (int j = 0; j < dimension && isPlain; j++)
            {
                isPlain = block[padded + j] < Moments.Largest * Moments.Largest;
            }

            for (int j = 0; j < dimension && isPlain; j++)
            {
                sums[j] += block[j];
                sums[dimension + j] += block[padded + j];
                moments.Min[j] = Math.Min(moments.Min[j], block[(2 * padded) + j]);
                moments.Max[j] = Math.Max(moments.Max[j], block[(3 * padded) + j]);
            }

            sums[^1] += isPlain ? count : 0;
            for (int i = 0; i < count && !isPlain; i++)
            {
                AddWithCare(shard, start + i, values.Slice(i * dimension, dimension), moments, sums);
            }
        }

        moments.Sums = new SumArray(sums);
        return moments;
    }

    [MethodImpl(Lanes.Hot)]
    private void AddWithCare(PointShard shard, int point, ReadOnlySpan<double> row, Moments moments, double[] sums)
    {
        double weight = shard.Points.Weight(point);
        if (weight is not (>= 0 and <= MaxWeight))
        {
            moments.FirstBadWeight ??= new BadCell(shard.RowNumber(point), 0, weight);
            return;
        }

        int gaps = 0;
        for (int j = 0; j < row.Length; j++)
        {
            double value = row[j], gap = value - About[j];
            if (double.IsNaN(value))
            {
                moments.FirstGap ??= new BadCell(shard.RowNumber(point), j, value);
                sums[(2 * row.Length) + j] += weight;
                gaps++;
                continue;
            }

            if (Math.Abs(value) > Moments.Largest)
            {
                moments.FirstHuge ??= new BadCell(shard.RowNumber(point), j, value);
            }

            sums[j] += weight * gap;
            sums[row.Length + j] += weight * gap * gap;
            (moments.Min[j], moments.Max[j]) = (Math.Min(moments.Min[j], value), Math.Max(moments.Max[j], value));
        }

        sums[^1] += weight;
        moments.LargestWeight = Math.Max(moments.LargestWeight, weight);
        moments.RowsWithGaps += gaps > 0 ? 1 : 0;
        moments.RowsWithNoValue += gaps == row.Length ? 1 : 0;
    }

    /// <summary>Each lane is a feature. Lanes past the last one read the next row, and are ignored.</summary>
    private readonly unsafe struct Kernel(double* rows, int count, int dimension, double* totals, int padded) : ILaneKernel<double>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, double>
        {
            for (int j = 0, step = dimension; j < step; j += TLanes.Count)
            {
                TLanes about = TLanes.Load(totals + (4 * padded) + j), sum = default, squares = default, min = TLanes.Load(rows + j), max =
                    min;
                for (double* x = rows + j, end = x + (count * step); x < end; x += step)
                {
                    TLanes value = TLanes.Load(x), gap = value - about;
                    (sum, squares, min, max) = (sum + gap, squares + (gap * gap), TLanes.Min(min, value), TLanes.Max(max, value));
                }

                TLanes.Store(sum, totals + j);
                TLanes.Store(squares, totals + padded + j);
                TLanes.Store(min, totals + (2 * padded) + j);
                TLanes.Store(max, totals + (3 * padded) + j);
            }
        }
    }
}
