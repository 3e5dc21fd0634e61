using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>Centres after some rounds, with the weight that each had in the last.</summary>
internal sealed record CenterFit(CenterSet Set, double[] Weights, int Iterations, bool Converged)
{
    public Matrix Centers => Set.Centers;

    public FitRound[]? History { get; init; }

    public static CenterFit Start(PointTable table, Matrix centers) =>
        new(CenterSet.For(table, centers), new double[centers.Count], 0, false);
}

/// <summary>
/// Lloyd's algorithm (1982).
/// Moves each centre to the middle of its points, until a round lowers the cost by less than the share <paramref name="Tolerance"/>.
/// </summary>
internal sealed record Lloyd(int MaxIterations, double Tolerance, double? Fuzziness = null)
{
    /// <summary>Refines centres. There are fewer at the end only if the distinct points are too few.</summary>
    /// <param name="table">The points.</param>
    /// <param name="fit">Where to go on from.</param>
    /// <param name="afterRound">Told of each round's outcome.</param>
    public async Task<CenterFit> RunAsync(PointTable table, CenterFit fit, Action<CenterFit>? afterRound = null)
    {
        var scale = new FixedPoint(table.Profile);
        while (!fit.Converged && fit.Iterations < MaxIterations)
        {
            CenterStep step = table.Distance.Metric == Metric.Manhattan ? await MedianPass.StepAsync(table, fit.Set, scale)
                : table.Distance.HasGaps || Fuzziness is not null ? await SoftPass.StepAsync(table, fit.Set, Fuzziness)
                : await MeanPass.StepAsync(table, fit.Set, scale);
            var round = new FitRound(step.Cost, Gain(fit.Centers, step));
            bool settled = step.Weights.All(weight => weight > 0) && round.Move <= Tolerance * step.Cost;
            step = await RefillAsync(table, step);
            fit = new(fit.Set.MovedTo(step.Centers), step.Weights, fit.Iterations + 1, settled) { History = round.After(fit.History) };
            afterRound?.Invoke(fit);
        }

        return fit;
    }

    /// <summary>For points in memory.</summary>
    public CenterFit Run(PointTable sample, Matrix centers) => RunAsync(sample, CenterFit.Start(sample, centers)).GetAwaiter().GetResult();

    /// <summary>Moving a centre to its points' mean lowers their squared error by their weight times the squared move.</summary>
    private static double Gain(Matrix before, CenterStep step)
    {
        double gain = 0;
        for (int cluster = 0; cluster < before.Count; cluster++)
        {
            gain += step.Weights[cluster] * VectorMath.SquaredDistance(before[cluster], step.Centers[cluster]);
        }

        return gain;
    }

    /// <summary>Gives each empty cluster one of the worst-served points, or drops it if every point is served perfectly.</summary>
    private static async Task<CenterStep> RefillAsync(PointTable table, CenterStep step)
    {
        ILookup<bool, int> isEmpty = Enumerable.Range(0, step.Weights.Length).ToLookup(cluster => !(step.Weights[cluster] > 0));
        int[] empty = [.. isEmpty[true]];
        if (empty.Length == 0)
        {
            return step;
        }

        FarthestPoints worst =
            await table.ReduceAsync(new FarthestPointsPass(CenterSet.For(table, step.Centers.Take([.. isEmpty[false]])), empty.Length));
        Matrix points = table.Complete(Matrix.Of(table.Dimension, worst.Points));
        for (int i = 0; i < points.Count; i++)
        {
            points[i].CopyTo(step.Centers[empty[i]]);
        }

        int[] kept = [.. isEmpty[false].Concat(empty.Take(points.Count)).Order()];
        return step with { Centers = step.Centers.Take(kept), Weights = Array.ConvertAll(kept, cluster => step.Weights[cluster]) };
    }
}
