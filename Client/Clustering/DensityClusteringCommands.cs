using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

internal sealed class HdbscanCommand() : ClusterCommand<HdbscanOptions, HdbscanResult>(
    "hdbscan", "Find clusters of any shape and density, and noise.", "dmine hdbscan pickups.csv --metric haversine --min-size 50")
{
    protected override void Describe(Invocation run, HdbscanResult result, Summary summary) =>
        summary.Line($"Noise: {Display.Count(result.Noise, "row")}.");
}

internal sealed class DbscanCommand() : ClusterCommand<DbscanOptions, DbscanResult>(
    "dbscan", "Find clusters of any shape above one density, and noise.", "dmine dbscan stops.csv --columns x,y --radius 250")
{
    protected override void Describe(Invocation run, DbscanResult result, Summary summary) => summary.Line(
        $"Radius {Display.Value(result.Radius)}: {Display.Count(result.CoreRows, "core row")}, and {Display.Count(result.Noise, "row")} "
        + "of noise.");
}
