using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Clustering;

internal sealed class MeanShiftCommand() : ClusterCommand<MeanShiftResult>(
    "meanshift", "Cluster rows by the peaks of their density.", "dmine meanshift stops.csv --columns x,y --bandwidth 250 --min-size 20")
{
    private readonly Option<double?> bandwidth =
        Flags.Number<double>("--bandwidth", "The kernel's radius. Default: from the neighbours' distances.");
    private readonly Option<ShiftKernel?> kernel =
        Flags.Choice<ShiftKernel>("--kernel", "The neighbours' weights in a step. Default: flat.");
    private readonly Option<int?> adaptive = Flags.Number<int>("--adaptive", "A row's bandwidth is the distance to its N-th neighbour.");
    private readonly Option<bool> blurring = Flags.Switch("--blurring", "The rows themselves move in each round.");
    private readonly Option<long?> minSize = Flags.Number<long>("--min-size", "The rows of smaller clusters get -1.");
    private readonly Option<int?> maxIterations = ClusterFlags.MaxIterations(new MeanShiftOptions().MaxIterations);

    protected override IEnumerable<Symbol> MethodFlags => [bandwidth, kernel, adaptive, blurring, minSize, maxIterations];

    protected override Task<ClusteringOptions<MeanShiftResult>> MethodOptionsAsync(Invocation run) =>
        Task.FromResult<ClusteringOptions<MeanShiftResult>>(new MeanShiftOptions
        {
            Bandwidth = run.Get(bandwidth),
            Kernel = run.Get(kernel) ?? default,
            Adaptive = run.Get(adaptive),
            Blurring = run.Get(blurring),
            MinSize = run.Get(minSize) ?? 0,
            MaxIterations = run.Get(maxIterations) ?? new MeanShiftOptions().MaxIterations,
        });

    protected override void Describe(Invocation run, MeanShiftResult result, Summary summary)
    {
        string kind = run.Get(adaptive) is null ? "Bandwidth" : "Median bandwidth";
        summary.Line($"{kind} {Cells.Format(result.Bandwidth)}, {Rounds(result.Iterations, result.Converged)}.");
        if (result.Noise > 0)
        {
            summary.Line($"Left out, in clusters below --min-size: {Cells.Count(result.Noise, "row")}.");
        }
    }

    protected override (string Heading, Func<int, object?> Value)[] Columns(MeanShiftResult result) =>
        [("mode", cluster => result.Modes[cluster])];
}
