using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using MathNet.Numerics;

namespace DistributedMining.Core.Streams;

/// <summary>What a mixture makes of some rows.</summary>
/// <param name="Labels">Each row's likeliest cluster.</param>
/// <param name="LogLosses">Each row's negated log density.</param>
/// <param name="Sums">The clusters' statistics, as <see cref="StatisticsLayout"/> has them.</param>
internal sealed record EStepResult(int[] Labels, double[] LogLosses, double[] Sums)
{
    /// <summary>Of all the slices' rows, in order. It changes the first slice's sums.</summary>
    public static EStepResult Join(IReadOnlyList<EStepResult> slices)
    {
        foreach (EStepResult slice in slices.Skip(1))
        {
            VectorMath.AddScaled(slices[0].Sums, slice.Sums, 1);
        }

        return new([.. slices.SelectMany(slice => slice.Labels)], [.. slices.SelectMany(slice => slice.LogLosses)], slices[0].Sums);
    }
}

/// <summary>An E-step to be done, here or on another silo.</summary>
/// <param name="Mixture">The clusters.</param>
/// <param name="Points">The rows, end to end.</param>
/// <param name="IsDense">Whether to sum the products of different features too.</param>
/// <param name="Gate">A row that is more surprising than this adds nothing to the sums.</param>
internal sealed record EStepInput(Mixture Mixture, ReadOnlyMemory<double> Points, bool IsDense, double Gate = double.PositiveInfinity)
{
    /// <summary>The data alone decides the cuts, so that the sums are the same wherever the slices run.</summary>
    public int SliceValues => Mixture.Means.Dimension * Math.Clamp((1 << 18) / Mixture.Means.Dimension, ResponsibilityBlock.Rows, 4096);

    public EStepInput[] Slices() => [.. Enumerable.Range(0, (Points.Length + SliceValues - 1) / SliceValues)
        .Select(slice => slice * SliceValues)
        .Select(start => this with { Points = Points.Slice(start, Math.Min(SliceValues, Points.Length - start)) })];
}

/// <summary>Runs E-steps on one thread, and keeps its buffers from one to the next.</summary>
internal sealed class EStep
{
    private ResponsibilityBlock? block;
    private StatisticsBlock? statistics;
    private FeatureSpace? space;
    private Schema? schema;
    private (int Clusters, int Dimension, bool IsDense) shape;

    /// <summary>The sums last until the next call.</summary>
    public EStepResult Run(EStepInput step)
    {
        Fit(step.Mixture, step.IsDense);
        Densities densities = step.Mixture.Densities;
        statistics ??= new StatisticsBlock(densities, new StatisticsLayout(densities.Padded, step.IsDense));
        statistics.Restart(densities);
        return Open(step.Points, shard => Pass(step.Mixture, shard, statistics, step.Gate));
    }

    /// <summary>Labels and negative log-likelihoods, without sums.</summary>
    public EStepResult Score(Mixture mixture, ReadOnlyMemory<double> points)
    {
        Fit(mixture, shape.IsDense);
        return Open(points, shard => Pass(mixture, shard, null, 0));
    }

    /// <inheritdoc cref="Score(Mixture, ReadOnlyMemory{double})"/>
    public EStepResult Score(Mixture mixture, PointShard shard)
    {
        Fit(mixture, shape.IsDense);
        return Pass(mixture, shard, null, 0);
    }

    [MethodImpl(Lanes.Hot)]
    private static double LogFactorials(ReadOnlySpan<double> counts)
    {
        double sum = 0;
        foreach (double count in counts)
        {
            sum += count < 2 ? 0 : Factorials.Logs.Length > count && double.IsInteger(count)
                ? Factorials.Logs[(int)count]
                : SpecialFunctions.GammaLn(count + 1);
        }

        return sum;
    }

    private void Fit(Mixture mixture, bool isDense)
    {
        if (shape != (mixture.Count, mixture.Means.Dimension, isDense))
        {
            (shape, block, statistics) = ((mixture.Count, mixture.Means.Dimension, isDense), null, null);
            space = new FeatureSpace([new Field("point", ColumnType.Vector, shape.Dimension)]);
            schema = new Schema(space.Fields);
        }
    }

    private EStepResult Open(ReadOnlyMemory<double> points, Func<PointShard, EStepResult> pass) => PointShard.Run(
        new MemoryRows(new Batch(schema!, [new VectorColumn(shape.Dimension, points)], points.Length / shape.Dimension)), space!, pass);

    [MethodImpl(Lanes.Hot)]
    private EStepResult Pass(Mixture mixture, PointShard shard, StatisticsBlock? sums, double gate)
    {
        int count = shard.Points.Count, clusters = mixture.Count;
        int[] labels = new int[count];
        double[] logLosses = new double[count], weights = new double[count];
        PointSet weighted = PointSet.Of(ReadOnlyMemory<double>.Empty, shape.Dimension, weights);
        block ??= new ResponsibilityBlock(mixture.Densities, shard);
        block.Restart(mixture.Densities, shard);
        while (block.Next())
        {
            ReadOnlySpan<double> shares = block.Shares.Span;
            for (int i = 0, row = block.Start; i < block.Count; i++, row++)
            {
                // Shares are not negative, so their bits are in their order. The cluster rides in the last ten, the first winning a tie.
                long best = 0;
                for (int c = 0; c < clusters; c++)
                {
                    long key = (BitConverter.DoubleToInt64Bits(shares[(c * ResponsibilityBlock.Rows) + i]) | 1023) - c;
                    best -= (best - key) & ((best - key) >> 63);
                }

                labels[row] = 1023 - (int)(best & 1023);
                double factorials = mixture.Family == MixtureFamily.Poisson ? LogFactorials(shard.Points.Read(row)) : 0;
                logLosses[row] = factorials - block.LogDensity(i);
                weights[row] = logLosses[row] <= gate ? 1 : 0;
            }

            sums?.Add(block, weighted);
        }

        return new EStepResult(labels, logLosses, sums?.Finish(0) ?? []);
    }

    private static class Factorials
    {
        public static readonly double[] Logs = [.. Enumerable.Range(0, 1024).Select(SpecialFunctions.FactorialLn)];
    }
}
