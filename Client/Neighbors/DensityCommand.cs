using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Neighbors;

internal sealed class DensityCommand() : SearchCommand<DensityResult>(
    "density",
    "Estimate how densely the rows lie, at each row or query.",
    "dmine density quakes.csv --columns x,y --method kernel --out density.csv",
    "Where to estimate. Default: at each row, from the others.")
{
    private readonly Option<DensityMethod?> estimator = Flags.Choice<DensityMethod>("--method", "Default: knn, or kernel with its flags.");
    private readonly Option<int?> k = Flags.Number<int>("-k", "The neighbour that sets the radius. Default: 10.");
    private readonly Option<double?> bandwidth = Flags.Number<double>("--bandwidth", "The kernel's size. Default: by Scott's rule.");
    private readonly Option<DensityKernel?> kernel = Flags.Choice<DensityKernel>("--kernel", "The kernel's shape. Default: gaussian.");
    private readonly Option<bool> log = Flags.Switch("--log", "Add _log_density, which stays in range in many dimensions.");

    protected override IEnumerable<Symbol> FirstFlags => [estimator, k, bandwidth, kernel, log];

    protected override IEnumerable<Symbol> MethodFlags => [];

    protected override SearchOptions<DensityResult> Read(Invocation run) => new DensityOptions
    {
        Estimator = run.Get(estimator),
        K = run.Get(k),
        Bandwidth = run.Get(bandwidth),
        Kernel = run.Get(kernel),
        Log = run.Get(log),
    };

    protected override void Summarize(Invocation run, DensityResult result, Summary summary)
    {
        string how = result.Bandwidth is { } width ? $"the bandwidth {Cells.Format(width)}" : $"k = {result.K}";
        (string rows, string points) = (Cells.Count(result.SearchedRows, "row"), Cells.Count(result.QueryCount, "point"));
        SummarizeSearch(result, summary.Line($"Estimated the density of {rows} at {points}, with {how}."));
    }
}
