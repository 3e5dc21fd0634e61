using System.Globalization;
using DistributedMining.Core.Randomness;
using DistributedMining.Datasets;
using DistributedMining.Formats;
using DistributedMining.Formats.Arrow;
using DistributedMining.Jobs.Estimates;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Parsing;
using DistributedMining.Storage.Objects;

namespace DistributedMining;

/// <summary>
/// Draws as many row groups of Parquet files as a query's error needs. A pilot sizes the draw; the row groups that are not drawn are
/// never read.
/// </summary>
internal sealed class RowGroupSampler(
    MiningClient client, QueryOptions options, LoadOptions load, IProgress<JobProgress>? progress, CancellationToken cancellation)
{
    // A pilot that leads nowhere then adds an eighth to the work.
    private const int PilotGroups = 20, MinGroups = 8 * PilotGroups;

    private const double Margin = 1.5, MaxShare = 0.5;

    // A value so far beyond those that were read could move a sum on its own.
    private const double MaxUnseenMagnitude = 100;

    /// <summary>The query with the sample for its table; null if the files are to be read whole.</summary>
    public async Task<QueryOptions?> TryAsync()
    {
        if (SampledPath() is not { } path)
        {
            return null;
        }

        IReadOnlyList<SourceFile> files;
        try
        {
            files = SourceFiles.Expand([path], load.Read);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.NotFound)
        {
            // Reading the path reports it, with its place in the query.
            return null;
        }
        ParquetRowGroup[]? all = await Task.Run(
            () => ParquetRowGroup.ListAll(files, name => options.Sql.Contains(name, StringComparison.OrdinalIgnoreCase)), cancellation)
            .ConfigureAwait(false);
        if (all is not { Length: >= MinGroups })
        {
            return null;
        }

        load.BeforeReading?.Invoke([.. files.Select(file => file.Name)]);
        var random = new RowRandom(options.Seed, "row groups");
        int[] order = [.. Enumerable.Range(0, all.Length).OrderBy(group => random.Uniform(group))];
        for (double count = PilotGroups, spent = 0; spent + count <= MaxShare * all.Length;)
        {
            ParquetRowGroup[] drawn = [.. order[..(int)count].Order().Select(group => all[group])];
            if (LacksFarValues(drawn, all))
            {
                return null;
            }

            Dataset rows = await ReadAsync(files, drawn, all).ConfigureAwait(false);
            QueryOptions query = await client.WithTablesAsync(options, _ => Task.FromResult(rows), cancellation).ConfigureAwait(false);
            double growth = await GrowthAsync(query).ConfigureAwait(false);
            if (growth <= 1)
            {
                return query;
            }

            await rows.ReleaseAsync().ConfigureAwait(false);
            (spent, count) = (spent + count, Math.Ceiling(count * growth * Margin));
        }

        return null;
    }

    private static bool LacksFarValues(ParquetRowGroup[] drawn, ParquetRowGroup[] all)
    {
        double Largest(ParquetRowGroup[] groups, string column) => groups.Max(group => group.Magnitudes.GetValueOrDefault(column));
        return all.SelectMany(group => group.Magnitudes.Keys).Distinct()
            .Any(column => Largest(all, column) > MaxUnseenMagnitude * Largest(drawn, column));
    }

    /// <summary>Only a scan could list the groups of a GROUP BY, so the query must have none.</summary>
    private string? SampledPath()
    {
        options.Validate();
        if (options is { Error: null, Within: null } or { Explain: true } or { PreviewRows: not null } || load.Read.Rejects is not null)
        {
            return null;
        }

        ParsedQuery parsed =
            SqlMistakeException.Locate(options.Sql, () => QueryParser.ParseQuery(options.Sql, options.FirstLine), options.FirstLine);
        TableName? name = parsed.Tables is [var only] ? only.Name : null;
        return name is { IsPath: true } && parsed is { Write: null, Explains: false, IsAlwaysExact: false, TableUses: 1 }
            && parsed.Query is SelectSyntax { GroupBy: [], GroupByAll: false, GroupingSets: null } select
            && select.From is TableSyntax or AliasSyntax { Table: TableSyntax }
            && options.Find(name.Text, isPath: true) is null && !ObjectPath.IsOne(name.Text)
                ? name.Text
                : null;
    }

    private async Task<Dataset> ReadAsync(IReadOnlyList<SourceFile> files, ParquetRowGroup[] drawn, ParquetRowGroup[] all)
    {
        var loader = new Loader(client, load, progress, cancellation)
        {
            Properties =
                [new DrawnRowGroups([.. drawn.Select(group => group.Rows)], all.Length, all.Sum(group => group.Rows)).ToProperty()],
        };
        ILookup<string, int> wanted = drawn.ToLookup(group => group.File, group => group.Index);
        return await loader.LoadAsync((sink, context) => loader.From(files)(sink, context with { RowGroups = wanted }))
            .ConfigureAwait(false);
    }

    /// <summary>By what factor the sample must grow; infinite if it gives no estimate.</summary>
    private async Task<double> GrowthAsync(QueryOptions query)
    {
        QueryResult result;
        try
        {
            result = await client.Jobs.RunAsync(null, query with { Output = null, ForReport = false, Intervals = true }, null, cancellation)
                .ConfigureAwait(false);
        }
        catch (MiningException error) when (error.Code is ErrorCodes.Usage or ErrorCodes.BadSql)
        {
            // A real mistake comes up again.
            return double.PositiveInfinity;
        }

        var goal = new ErrorGoal(options.Error ?? 0, options.Within ?? 0);
        double GrowthOf(object? value, Interval? interval) => interval is null ? 0
            : interval is { Low: { } low, High: { } high } && Convert.ToDouble(value, CultureInfo.InvariantCulture) is var estimate
                && goal.RoomAt(estimate) is > 0 and var room
                    ? Math.Pow(Math.Max(high - estimate, estimate - low) / room, 2)
                    : double.PositiveInfinity;
        return result is { Complete: true, Rows: [var values], Intervals: [var intervals] }
            ? values.Zip(intervals, GrowthOf).Max()
            : double.PositiveInfinity;
    }
}
