using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

internal sealed class MixtureCommand() : ClusterCommand<MixtureOptions, MixtureResult>(
    "mixture", "Fit a mixture of Gaussian or Poisson distributions.", "dmine mixture sensors.csv -k 1..8 --save regimes")
{
    protected override IEnumerable<string> Aliases => ["gmm"];

    protected override Option[] FlagsByHand => [ClusterFlags.Counts];

    protected override Task<MixtureOptions> OptionsAsync(Invocation run)
    {
        MixtureOptions given = Given(run);
        return Task.FromResult(given with
        {
            K = run.Get(ClusterFlags.Counts)?.Least ?? 0,
            MaxK = run.Get(ClusterFlags.Counts)?.Most,
            InitialTable = OwnFlags.SourceOf(run, nameof(given.InitialTable)) == "auto" ? null : given.InitialTable,
        });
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

        summary.Line($"Mean log-likelihood {Display.Value(result.MeanLogLikelihood)}, BIC {Display.Value(result.Bic)}, "
            + $"{Rounds(result.Iterations, result.Converged)}.");
        AddRestarts(summary, result.Restarts, result.BestFound);
    }

    protected override (string Heading, Func<int, object?> Value)[] Columns(MixtureResult result) =>
        [("weight", cluster => result.Weights[cluster]), ("mean", cluster => result.Means[cluster])];
}
