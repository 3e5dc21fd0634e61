using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

internal sealed class ReduceCommand() : JobCommand<ReduceOptions, ReduceResult>(
    HelpSection.Clusters, "reduce", "Give each row a few coordinates, by PCA or UMAP.",
    "dmine reduce images.npy --method umap --out map.csv")
{
    private const int LoadingsShown = 4;

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override void Summarize(Invocation run, ReduceResult result, Summary summary)
    {
        summary.Line($"{Display.Count(result.RowCount, "row")} in {Display.Count(result.Dimensions, "dimension")}, by "
            + $"{(result.Method == ReductionMethod.Pca ? "PCA" : "UMAP")} of {Display.List(result.Features)}.");
        if (result is { ExplainedVarianceRatio: { } shares, Components: { } components, Coordinates: { } names })
        {
            summary.Line($"The components hold {Display.Percent(Math.Min(1, shares.Sum()))} of the variance.").Table(
                ["component", "share", "largest loadings"],
                components.Select((loadings, axis) => new object?[]
                {
                    axis,
                    shares[axis],
                    string.Join(", ", names.Zip(loadings).OrderByDescending(each => Math.Abs(each.Second)).Take(LoadingsShown)
                        .Select(each => $"{each.First} {each.Second:+0.00;-0.00;0}")),
                }));
        }
        else
        {
            string error = result.TrustworthinessStandardError is > 0 and double known ? $", with a standard error of {known:0.000}" : "";
            summary.Line($"Trustworthiness {result.Trustworthiness:0.000}{error}.");
            summary.Csv =
                new SummaryTable(["trustworthiness", "standard_error"], [[result.Trustworthiness, result.TrustworthinessStandardError]]);
        }

        if (Given(run).Save is { } model)
        {
            summary.Line($"Saved the model as '{model}'.");
        }
        else if (!IsKept(run))
        {
            summary.Line("--out writes the coordinates, and --report draws them.");
        }
    }
}
