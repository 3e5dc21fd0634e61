using System.ComponentModel;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

internal sealed record DatasetList(IReadOnlyList<DatasetEntry> Datasets);

internal sealed record ViewList(IReadOnlyList<NamedEntry> Views);

internal sealed record LoadParameters
{
    [Description("What to do when the name is taken. The default is to fail.")]
    public WriteMode Mode { get; init; }

    [Description("The columns of a key. The rows are appended, in place of the dataset's rows that have the same key.")]
    public IReadOnlyList<string>? Upsert { get; init; }

    [Description("An append is skipped if the dataset has had one with this id.")]
    public string? BatchId { get; init; }

    [Description("Rows in a shard. The default depends on the data alone.")]
    public int? ShardRows { get; init; }

    [Description("The seed with which the dataset's synopses are drawn.")]
    public long Seed { get; init; } = JobOptions.DefaultSeed;
}

internal static class DatasetRoutes
{
    public static IEnumerable<Route> All =>
    [
        NameRoutes.List(StoreEntryKind.Dataset, listing => new DatasetList(listing.Datasets)),
        new("POST", "/datasets/{name}", "loadDataset", "Store the body, a file of any format, as a dataset: whole or not at all.",
            LoadAsync)
        {
            Query = [typeof(LoadParameters), .. Upload.Parameters],
            Body = typeof(Stream),
            Result = [typeof(LoadResult)],
            Runs = true,
        },
        new("GET", "/datasets/{name}", "describeDataset", "Each column's type and statistics.", DescribeAsync)
        {
            Result = [typeof(DescribeResult)],
            Runs = true,
        },
        NameRoutes.Drop(StoreEntryKind.Dataset),
        NameRoutes.Rename(StoreEntryKind.Dataset),
        NameRoutes.List(StoreEntryKind.View, listing => new ViewList(listing.Views)),
        NameRoutes.Drop(StoreEntryKind.View),
        new("GET", "/datasets/{name}/rows", "getDatasetRows", "A page of the rows, or a file of them.", RowsAsync)
        {
            Query = [typeof(RowParameters)],
            Result = [typeof(RowPage)],
            Files = RowSet.FileTypes.Values,
        },
    ];

    private static async Task LoadAsync(ApiCall call)
    {
        LoadParameters asked = call.Query<LoadParameters>();
        var options = new LoadOptions
        {
            As = call.Name,
            Mode = asked.Mode,
            Upsert = asked.Upsert,
            BatchId = asked.BatchId,
            ShardRows = asked.ShardRows,
            Seed = asked.Seed,
        };
        using RejectedRows rejects = await RejectedRows.OpenAsync(call);
        PreparedJob commit = await Upload.ReadAsync(
            call, file => call.Client.PrepareLoadAsync(file, options with { Read = rejects.ReadOptions }, call.Cancellation));
        string[] warnings = await rejects.KeepAsync(commit.Warnings);
        JobResult result = await commit.RunAsync(null, call.Cancellation);
        // The console says this on standard error, which a request lacks.
        string[] guesses = commit.Reading is { IsRemarkable: true } reading ? [$"Read {reading.Guesses}"] : [];
        await (Reply.Of(result) with { Warnings = [.. warnings, .. result.Warnings, .. guesses] }).SendAsync(call);
    }

    private static async Task DescribeAsync(ApiCall call)
    {
        Dataset dataset = await call.Client.OpenAsync(call.Name, call.Cancellation);
        await Reply.Of(await dataset.DescribeAsync(null, null, call.Cancellation)).SendAsync(call);
    }

    private static async Task RowsAsync(ApiCall call)
    {
        RowParameters asked = RowParameters.Of(call).Paged();
        Dataset dataset = await call.Client.OpenAsync(call.Name, call.Cancellation);
        await RowSet.Of(dataset).SendAsync(call, asked, dataset.Name!);
    }
}
