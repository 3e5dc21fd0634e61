using System.ComponentModel;
using DistributedMining.Core;

namespace DistributedMining.Web.Requests;

internal sealed record RejectParameters
{
    [Description("A dataset to which each bad row is added, with its file, line and reason. By default a bad row is an error.")]
    public string? Rejects { get; init; }
}

/// <summary>An upload's bad rows. The readers write them to a file, which no request may name, so they go on into a dataset.</summary>
internal sealed class RejectedRows : IDisposable
{
    private static readonly string[] Columns = ["file", "line", "reason", "text"];

    private readonly ApiCall call;
    private readonly string? dataset;
    private readonly DirectoryInfo? folder;

    private RejectedRows(ApiCall call, string? dataset)
    {
        (this.call, this.dataset, ReadOptions) = (call, dataset, call.Query<ReadOptions>());
        if (dataset is not null)
        {
            folder = Directory.CreateTempSubdirectory("dmine-rejects-");
            ReadOptions = ReadOptions with { Rejects = Path.Join(folder.FullName, "rejects.arrow") };
        }
    }

    /// <summary>The request's, with the file for bad rows.</summary>
    public ReadOptions ReadOptions { get; }

    /// <summary>Refuses, before anything is read, a name that could not take the rows.</summary>
    public static async Task<RejectedRows> OpenAsync(ApiCall call)
    {
        string? name = call.Query<RejectParameters>().Rejects;
        if (name is not null)
        {
            new ExportOptions { Output = new RowOutput { As = name } }.EnsureValid();
            bool isTaken = Names.Fold(name) == Names.Fold(call.Name)
                || (await call.Client.FindAsync(name, call.Cancellation) is { } kind && (kind != StoreEntryKind.Dataset
                    || !(await call.Client.OpenAsync(name, call.Cancellation)).Columns.Select(field => field.Name).SequenceEqual(Columns)));
            UsageRules.Check((isTaken, $"'{name}' holds something other than bad rows. Give `Rejects` another name."));
        }

        return new RejectedRows(call, name);
    }

    /// <summary>Stores the bad rows, and gives the reader's warnings with the dataset in place of the file.</summary>
    public async Task<string[]> KeepAsync(IEnumerable<string> warnings)
    {
        if (ReadOptions.Rejects is not { } path || !File.Exists(path))
        {
            return [.. warnings];
        }

        if ((await call.Client.LoadAsync(path)).RowCount > 0)
        {
            bool exists = await call.Client.FindAsync(dataset!) is not null;
            await call.Client.LoadAsync(path, new LoadOptions { As = dataset, Mode = exists ? WriteMode.Append : WriteMode.Create });
        }

        return [.. warnings.Select(warning => warning.Replace(path, $"the dataset '{dataset}'", StringComparison.Ordinal))];
    }

    public void Dispose() => folder?.Delete(recursive: true);
}
