using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;
using MathNet.Numerics;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>A mixture's parameters. A Poisson component's means are its rates, and also its variances.</summary>
[Stored("DistributedMining.Core.Clustering.Mixtures.Mixture,DistributedMining.Core")]
internal sealed class Mixture(MixtureFamily family, double[] weights, Matrix means, Covariances covariances) : ClusterRule
{
    private const double MinRate = 1e-12;

    [NonSerialized]
    private Densities? densities;

    [Stored("Family")]
    public MixtureFamily Family { get; } = family;

    [Stored("Weights")]
    public double[] Weights { get; } = weights;

    [Stored("Means")]
    public Matrix Means { get; } = means;

    [Stored("Covariances")]
    public Covariances Covariances { get; } = covariances;

    public override int Count => Weights.Length;

    public override bool IsSoft => true;

    public Densities Densities => LazyInitializer.EnsureInitialized(ref densities, () => new Densities(this));

    /// <summary>How many numbers were fitted.</summary>
    public long Parameters => Count - 1 + Means.Values.Length + (Family == MixtureFamily.Poisson ? 0
        : Covariances.IsDense ? Covariances.Values.Length / Means.Dimension * (Means.Dimension + 1L) / 2
        : Covariances.Values.Length);

    public static Mixture Poisson(double[] weights, Matrix rates)
    {
        // A rate of 0 would make any other count impossible.
        double[] positive = Array.ConvertAll(rates.Values, rate => Math.Max(rate, MinRate));
        return new(
            MixtureFamily.Poisson, weights, new Matrix(rates.Dimension, positive), new(CovarianceForm.Diagonal, rates.Dimension, positive));
    }

    /// <summary>Components of equal weight about the means, all with these variances.</summary>
    public static Mixture Even(MixtureFamily family, Matrix means, double[] variances)
    {
        double[] weights = [.. Enumerable.Repeat(1.0 / means.Count, means.Count)];
        return family == MixtureFamily.Poisson
            ? Poisson(weights, means)
            : new(family, weights, means, new(CovarianceForm.Diagonal, means.Dimension, [.. weights.SelectMany(_ => variances)]));
    }

    public Mixture Take(int[] components) =>
        new(Family, Array.ConvertAll(components, c => Weights[c]), Means.Take(components), Covariances.Take(components, Count));

    public override int ClusterOf(ReadOnlySpan<double> point) => (densities ?? Densities).Likeliest(point);

    /// <summary>The cost is the negated log-likelihood.</summary>
    [MethodImpl(Lanes.Hot)]
    public override Assignment Assign(PointShard shard, AssignmentDetail detail)
    {
        var assignment = Assignment.Soft(shard, Count, detail);
        var block = new ResponsibilityBlock(Densities, shard);
        assignment.Cost = Family == MixtureFamily.Poisson ? LogFactorials(shard) : 0;
        while (block.Next())
        {
            for (int i = 0; i < block.Count; i++)
            {
                assignment.Choose(block.Start + i, block.Shares.Span[i..], Count, ResponsibilityBlock.Rows);
            }
        }

        assignment.Cost -= block.LogLikelihood;
        return assignment;
    }

    /// <summary>The part of a Poisson log-likelihood that no rate changes.</summary>
    private static double LogFactorials(PointShard shard)
    {
        double sum = 0;
        for (int point = 0; point < shard.Points.Count; point++)
        {
            foreach (double count in shard.Points.Read(point))
            {
                sum += shard.Points.Weight(point) * (double.IsInteger(count) && count is >= 0 and < 170
                    ? SpecialFunctions.FactorialLn((int)count)
                    : SpecialFunctions.GammaLn(Math.Max(0, count) + 1));
            }
        }

        return sum;
    }
}
