using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>All of a mixture's fitting for one k: starts, rounds and restarts.</summary>
internal sealed record MixturePlan(MixtureFamily Family, int Restarts, ExpectationMaximization Em)
{
    // Mean log-likelihoods this close are one solution, so a start need be fitted no closer.
    private const double SameLikelihood = 1e-4;

    // In products: what one start may cost, and the round below which further starts are nearly free.
    private const double MaxStartWork = 1e10, CheapRoundWork = 2e7;

    // The first variance, as a share of the sample's.
    private const double NarrowShare = 1e-12;

    private const long MaxCovariances = 20_000_000;

    /// <summary>Prepared means to start from, with equal weights and identity covariances. Their order is kept.</summary>
    public Matrix? Given { get; init; }

    private bool IsDense => Family == MixtureFamily.Gaussian && Em.Form is CovarianceForm.Full or CovarianceForm.Tied;

    public static double Bic(Mixture mixture, double logLikelihood, double weight) =>
        (-2 * logLikelihood) + (mixture.Parameters * Math.Log(weight));

    /// <summary>Refuses at once what can't be fitted with up to k components.</summary>
    public async Task CheckAsync(PointTable table, int k)
    {
        KMeansPlan.RequireRows(table, k);
        if (IsDense && Covariances.Length(CovarianceForm.Full, k, table.Dimension) > MaxCovariances)
        {
            throw MiningException.Limit($"{k} covariance matrices of {table.Dimension} features pass the limit of 20 million values. "
                + "Choose `Covariance = diagonal`, or fewer features.");
        }

        if (Family == MixtureFamily.Poisson && (await table.ReduceAsync(new CountsPass())).Cell is { } cell)
        {
            string value = cell.Value.ToString(CultureInfo.InvariantCulture);
            throw MiningException.BadInput($"The feature '{table.Space.Names()[cell.Feature]}' is {value} in row {cell.Row}, "
                + "and a Poisson mixture takes counts. Leave it out with `Exclude`, or choose `Family = gaussian`.");
        }
    }

    public async Task<Best<MixtureFit>> FitAsync(PointTable table, int k)
    {
        IPassRunner runner = table.Runner;
        PointSample? sample = null;
        MixtureFit? best = null;
        List<double> likelihoods = [];
        for (int run = 0; run < Restarts; run++)
        {
            string key = $"mixture/{k}/{run}";
            runner.Report("choosing the first components", (double)run / Restarts);
            MixtureFit fit = runner.Restore<MixtureFit>(key) ?? (Given is not null
                ? MixtureFit.Start(Mixture.Even(Family, Given, [.. Enumerable.Repeat(1.0, table.Dimension)]))
                : await FindStartAsync(table, sample ??= await StartSearch.SampleAsync(table, KMeansInit.Auto, k), k, run));
            fit = await Em.RunAsync(table, fit, state =>
            {
                runner.Report("fitting the mixture", (run + ((double)state.Iterations / Em.MaxIterations)) / Restarts);
                runner.Checkpoint(key, state);
            });
            best = best is null ? fit : MixtureFit.Better(best, fit);
            likelihoods.Add(fit.LogLikelihood);
        }

        int found = likelihoods.Count(likelihood => Math.Abs(likelihood - best!.LogLikelihood) <= SameLikelihood);
        return new Best<MixtureFit>(Given is null ? HeaviestFirst(best!) : best!, found);
    }

    public void WarnOfCollapse(PointTable table, MixtureFit fit)
    {
        string[] constant = [.. table.Space.Names().Where((_, j) => table.Profile.Variances[j] == 0)];
        if (constant.Length > 0 && Family == MixtureFamily.Gaussian)
        {
            table.Runner.Warn($"A constant feature has only the ridge as its variance, which inflates the likelihood: {Some(constant)}. "
                + "Leave it out with `Exclude`.");
        }

        if (fit.Collapsed.Length > 0)
        {
            table.Runner.Warn(
                $"Collapsed components, which have only the ridge as their variance in some direction: {Some(fit.Collapsed)}. "
                + "Lower `K`, raise `Ridge`, or leave out features that others determine.");
        }

        static string Some<T>(T[] items) => string.Join(", ", items.Take(10)) + (items.Length > 10 ? ", ..." : "");
    }

    private static MixtureFit HeaviestFirst(MixtureFit fit)
    {
        int[] order = ClusterOrder.LargestFirst(fit.Mixture.Weights, fit.Mixture.Means);
        return fit with { Mixture = fit.Mixture.Take(order), Collapsed = [.. fit.Collapsed.Select(c => Array.IndexOf(order, c)).Order()] };
    }

    private async Task<MixtureFit> FindStartAsync(PointTable table, PointSample sample, int k, int run)
    {
        double round = (double)sample.Count * k * (table.Dimension + 8) * (IsDense ? table.Dimension + 1 : 4);

        // Covariances fitted to too small a sample would mislead.
        bool isLargeEnough = sample.Count == table.Count || sample.Count >= 10L * k * (IsDense ? table.Dimension : 1);
        int rounds = isLargeEnough ? (int)Math.Min(Math.Min(Em.MaxIterations, 100), MaxStartWork / round) : 0;
        ExpectationMaximization brief = Em with { MaxIterations = rounds, Tolerance = Math.Max(Em.Tolerance, SameLikelihood) };
        var search = new Search(sample, Family, brief, k, run, table.Runner.Seed);
        MixtureFit[] tries = await table.Runner.ComputeAsync(search, rounds < 2 ? 1 : 2 * (int)Math.Clamp(CheapRoundWork / round, 1, 4));
        MixtureFit best = tries.Aggregate(MixtureFit.Better);
        // The first round's likelihood is that of the narrow start, and means nothing.
        return MixtureFit.Start(best.Mixture) with { History = FitRound.OfSearch(best.History?.Skip(1)) };
    }

    /// <summary>
    /// A short fit to the sample from k-means. Every other try scales the features first, since a mixture ignores their scales.
    /// </summary>
    private sealed record Search(PointSample Sample, MixtureFamily Family, ExpectationMaximization Em, int K, int Restart, long Seed)
        : IWork<MixtureFit>
    {
        public MixtureFit Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            int dimension = Sample.Points.Dimension;
            workspace.Reserve(Sample.Bytes + (Em.MaxIterations == 0 ? 0 : 40 * Covariances.Length(Em.Form, K, dimension)));
            var table = PointTable.InMemory(Sample.Points, Sample.UnevenWeights, Distance.Euclidean, 0, workspace);
            double[] scales = [.. table.Profile.Variances.Select(variance => part % 2 == 1 && variance > 0 ? Math.Sqrt(variance) : 1)];
            PointSample scaled = Sample with { Points = Sample.Points.Scaled([.. scales.Select(scale => 1 / scale)]) };

            KMeansInit init = Restart == 0 && part < 2 ? KMeansInit.Auto : KMeansInit.KMeansPlusPlus;
            var search = new StartSearch(scaled, Distance.Euclidean, init, K, new RowRandom(Seed, "mixture").Fork(Restart));
            var scaledTable = PointTable.InMemory(scaled.Points, Sample.UnevenWeights, Distance.Euclidean, 0, workspace);
            Matrix centers = new Lloyd(30, 1e-4).Run(scaledTable, search.Run(part, workspace, shards).Centers).Centers.Scaled(scales);

            // So narrow that the first round gives each row to its nearest centre.
            double narrow = scaledTable.Profile.Spread > 0 ? NarrowShare * scaledTable.Profile.Spread : 1;
            var start = Mixture.Even(Family, centers.PaddedTo(K), [.. scales.Select(scale => narrow * scale * scale)]);
            return Em.RunAsync(table, MixtureFit.Start(start)).GetAwaiter().GetResult();
        }
    }

    private sealed record FirstBadCount(BadCell? Cell) : ISummary<FirstBadCount>
    {
        public FirstBadCount Merge(FirstBadCount other) => new(BadCell.First(Cell, other.Cell));
    }

    private sealed record CountsPass : IPass<FirstBadCount>
    {
        public FirstBadCount Run(PointShard shard)
        {
            for (int point = 0; point < shard.Points.Count; point++)
            {
                ReadOnlySpan<double> row = shard.Points.Read(point);
                for (int j = 0; j < row.Length; j++)
                {
                    if (row[j] < 0 || !(double.IsInteger(row[j]) || row[j] == shard.Space.Fill?[j]))
                    {
                        return new FirstBadCount(new BadCell(shard.RowNumber(point), j, row[j]));
                    }
                }
            }

            return new FirstBadCount(Cell: null);
        }
    }
}
