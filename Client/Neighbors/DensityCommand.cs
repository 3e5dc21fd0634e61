using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Neighbors;

internal sealed class DensityCommand() : SearchCommand<DensityOptions, DensityResult>(
    "density",
    "Estimate how densely the rows lie, at each row or query.",
    "dmine density quakes.csv --columns x,y --method kernel --out density.csv")
{
    protected override void Summarize(Invocation run, DensityResult result, Summary summary)
    {
        string how = result.Bandwidth is { } width ? $"the bandwidth {Display.Value(width)}" : $"k = {result.K}";
        (string rows, string points) = (Display.Count(result.SearchedRows, "row"), Display.Count(result.QueryCount, "point"));
        SummarizeSearch(result, summary.Line($"Estimated the density of {rows} at {points}, with {how}."));
    }
}
