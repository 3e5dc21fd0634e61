using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

/// <summary>A method whose centres are rows.</summary>
internal abstract class CenterRowsCommand<TOptions>(string name, string description, string example, string cost)
    : ClusterCommand<TOptions, CenterRowsResult>(name, description, example)
    where TOptions : ClusteringOptions<CenterRowsResult>
{
    protected override void Describe(Invocation run, CenterRowsResult result, Summary summary) => summary.Line(
        $"{cost} {Display.Value(result.Cost)}"
        + (result.SearchedRows < result.RowCount ? $", for the best centres of samples of {result.SearchedRows:N0} rows." : "."));

    protected override (string Heading, Func<int, object?> Value)[] Columns(CenterRowsResult result) =>
        [("center row", cluster => result.CenterRows[cluster]), ("center", cluster => result.Centers[cluster])];
}

internal sealed class KMedoidsCommand() : CenterRowsCommand<KMedoidsOptions>(
    "kmedoids", "Choose the k most typical rows as centres.", "dmine kmedoids products.csv -k 10 --metric manhattan", "Sum of distances");

internal sealed class KCenterCommand() : CenterRowsCommand<KCenterOptions>(
    "kcenter", "Choose k rows such that no row is far from one.", "dmine kcenter embeddings.npy -k 100 --metric cosine",
    "Greatest distance");
