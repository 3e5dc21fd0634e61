using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Clustering;

internal sealed class MixtureCommand() : ClusterCommand<MixtureResult>(
    "mixture", "Fit a mixture of Gaussian or Poisson distributions.", "dmine mixture sensors.csv -k 1..8 --save regimes")
{
    private readonly Option<MixtureFamily?> family =
        Flags.Choice<MixtureFamily>("--family", "The components' distribution. Default: gaussian.");
    private readonly Option<CovarianceForm?> covariance = Flags.Choice<CovarianceForm>("--covariance", "Their shapes. Default: full.");
    private readonly Option<string?> init = Flags.Text("--init", "FILE", "The first means, with equal weights and identity covariances.");
    private readonly Option<double?> ridge = Flags.Number<double>("--ridge", "Added to every variance. Default: 1e-6.");
    private readonly Option<int?> maxIterations = ClusterFlags.MaxIterations(new MixtureOptions().MaxIterations);
    private readonly Option<double?> tolerance =
        Flags.Number<double>("--tolerance", "Stop when the mean log-likelihood gains less. Default: 1e-6.");

    protected override IEnumerable<string> Aliases => ["gmm"];

    protected override IEnumerable<Symbol> MethodFlags =>
        [ClusterFlags.Counts, family, covariance, init, ridge, ClusterFlags.Restarts, maxIterations, tolerance, ClusterFlags.Probabilities];

    protected override async Task<ClusteringOptions<MixtureResult>> MethodOptionsAsync(Invocation run)
    {
        var usual = new MixtureOptions();
        return usual with
        {
            K = run.Get(ClusterFlags.Counts)?.Least ?? 0,
            MaxK = run.Get(ClusterFlags.Counts)?.Most,
            Family = run.Get(family) ?? usual.Family,
            Covariance = run.Get(covariance) ?? usual.Covariance,
            InitialTable = run.Get(init) is { } start and not "auto" ? await run.OpenAsync(start, plain: true) : null,
            Ridge = run.Get(ridge) ?? usual.Ridge,
            Restarts = run.Get(ClusterFlags.Restarts) ?? usual.Restarts,
            MaxIterations = run.Get(maxIterations) ?? usual.MaxIterations,
            Tolerance = run.Get(tolerance) ?? usual.Tolerance,
            Probabilities = run.Get(ClusterFlags.Probabilities),
        };
    }

    protected override void Describe(Invocation run, MixtureResult result, Summary summary)
    {
        if (result.Candidates is { } candidates)
        {
            summary.Table(
                ["k", "mean log-likelihood", "bic", "silhouette", "collapsed"],
                candidates.Select(
                    tried => new object?[] { tried.K, tried.MeanLogLikelihood, tried.Bic, tried.Silhouette, tried.Collapsed }));
        }

        summary.Line($"Mean log-likelihood {Cells.Format(result.MeanLogLikelihood)}, BIC {Cells.Format(result.Bic)}, "
            + $"{Rounds(result.Iterations, result.Converged)}.");
        AddRestarts(summary, result.Restarts, result.BestFound);
    }

    protected override (string Heading, Func<int, object?> Value)[] Columns(MixtureResult result) =>
        [("weight", cluster => result.Weights[cluster]), ("mean", cluster => result.Means[cluster])];
}
