using DistributedMining.Core.Clustering.Medoids;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>The best of a method's runs, and how many of them did as well.</summary>
internal sealed record Best<T>(T Fit, int Found);

/// <summary>All of k-means for one k: starts, rounds and restarts.</summary>
internal sealed record KMeansPlan(KMeansInit Init, int Restarts, Lloyd Lloyd)
{
    // Runs that end a few border rows apart have found the same solution.
    private const double SameSolutionShare = 1e-5;

    public const int MaxClusters = 1_000_000;

    /// <summary>Prepared centres to start from, whose order is kept.</summary>
    public Matrix? Given { get; init; }

    public static void RequireRows(PointTable table, int k)
    {
        if (k > table.Count)
        {
            throw MiningException.BadInput($"{k} clusters need at least {k} rows, and there are {table.Count}. Lower `K`.");
        }

        if ((long)k * table.Dimension > 50_000_000)
        {
            throw MiningException.Limit($"{k} centres of {table.Dimension} features pass the limit of 50 million values. Lower `K`.");
        }
    }

    public async Task<Best<CenterFit>> FitAsync(PointTable table, int k)
    {
        RequireRows(table, k);
        IPassRunner runner = table.Runner;
        var random = new RowRandom(runner.Seed, "kmeans");
        PointSample? sample = null;
        CenterFit? best = null;
        List<double> costs = [];
        for (int run = 0; run < Restarts; run++)
        {
            string key = $"kmeans/{k}/{run}";
            CenterFit? fit = runner.Restore<CenterFit>(key);
            if (fit is null)
            {
                runner.Report("choosing the first centres", (double)run / Restarts);
                Start start = Given is not null ? new Start(Given)
                    : Init == KMeansInit.Farthest
                        ? new Start(table.Complete((await FarthestFirst.ChooseAsync(table, k, random.Fork(run))).Points))
                        : await StartSearch.FindAsync(
                            table, sample ??= await StartSearch.SampleAsync(table, Init, k), Init, k, random.Fork(run));
                fit = CenterFit.Start(table, start.Centers) with { History = start.History };
            }

            fit = await Lloyd.RunAsync(table, fit, state =>
            {
                runner.Report("moving the centres", (run + ((double)state.Iterations / Lloyd.MaxIterations)) / Restarts);
                runner.Checkpoint(key, state);
            });
            double cost = Restarts == 1 ? 0
                : Lloyd.Fuzziness is null ? (await table.ReduceAsync(new CostPass(fit.Set))).ToArray().Sum()
                : (await SoftPass.StepAsync(table, fit.Set, Lloyd.Fuzziness)).Cost;
            best = best is null || cost < costs.Min() * (1 - Tolerances.Tie) ? fit : best;
            costs.Add(cost);
        }

        return new Best<CenterFit>(
            Given is null ? LargestFirst(table, best!) : best!, costs.Count(cost => cost <= costs.Min() * (1 + SameSolutionShare)));
    }

    private static CenterFit LargestFirst(PointTable table, CenterFit fit)
    {
        int[] order = ClusterOrder.LargestFirst(fit.Weights, fit.Centers);
        return fit with
        {
            Set = CenterSet.For(table, fit.Centers.Take(order)),
            Weights = Array.ConvertAll(order, cluster => fit.Weights[cluster]),
        };
    }
}
