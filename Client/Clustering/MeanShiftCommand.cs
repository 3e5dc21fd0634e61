using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

internal sealed class MeanShiftCommand() : ClusterCommand<MeanShiftOptions, MeanShiftResult>(
    "meanshift", "Cluster rows by the peaks of their density.", "dmine meanshift stops.csv --columns x,y --bandwidth 250 --min-size 20")
{
    protected override void Describe(Invocation run, MeanShiftResult result, Summary summary)
    {
        string kind = Given(run).Adaptive is null ? "Bandwidth" : "Median bandwidth";
        summary.Line($"{kind} {Display.Value(result.Bandwidth)}, {Rounds(result.Iterations, result.Converged)}.");
        if (result.Noise > 0)
        {
            summary.Line($"Left out, in clusters below --min-size: {Display.Count(result.Noise, "row")}.");
        }
    }

    protected override (string Heading, Func<int, object?> Value)[] Columns(MeanShiftResult result) =>
        [("mode", cluster => result.Modes[cluster])];
}
