using DistributedMining.Core.Reports;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Reports;

/// <summary>For the jobs whose report shows how a table's columns are distributed.</summary>
internal sealed class ColumnsGatherer : Gatherer<JobResult>
{
    private const int MostColumns = 24;

    protected override async Task<Evidence> GatherAsync(JobResult result, Evidence evidence, Sampler sampler) => result switch
    {
        DescribeResult or SynopsisResult => evidence with { Source = await sampler.ColumnsAsync(sampler.Source, [], MostColumns) },
        LoadResult or ExportResult => evidence with { Output = await sampler.ColumnsAsync(result.Output!.Table, [], MostColumns) },
        _ => evidence,
    };
}

internal sealed class SampleGatherer : Gatherer<SampleResult>
{
    private const int MostColumns = 12;

    protected override async Task<Evidence> GatherAsync(SampleResult result, Evidence evidence, Sampler sampler)
    {
        var options = (SampleOptions)evidence.Options!;
        RowSample? drawn = await sampler.ColumnsAsync(
            result.Output!.Table, ["_weight", .. options.By.Take(MostColumns), options.ProportionalTo, options.Measure], MostColumns + 1);
        // Of a pipe, only the drawn rows were kept.
        return drawn is null || options.DrawnFrom is not null ? evidence with { Output = drawn } : evidence with
        {
            Output = drawn,
            Source = await sampler.ColumnsAsync(sampler.Source, drawn.Columns.Select(column => column.Field.Name)),
        };
    }
}

internal sealed class SplitGatherer : Gatherer<SplitResult>
{
    private const int MostColumns = 12;

    protected override async Task<Evidence> GatherAsync(SplitResult result, Evidence evidence, Sampler sampler) => evidence with
    {
        Output = await sampler.ColumnsAsync(
            result.Output!.Table, ["_part", .. ((SplitOptions)evidence.Options!).By.Take(MostColumns)], MostColumns + 1),
    };
}

/// <summary>An answer that is too large for its result has its first rows fetched.</summary>
internal sealed class QueryGatherer : Gatherer<QueryResult>
{
    private const int MostRows = 50, MostColumns = 30;

    protected override async Task<Evidence> GatherAsync(QueryResult result, Evidence evidence, Sampler sampler)
    {
        if (result is not { Held: null, Output.Table: { RowCount: > 0 } table })
        {
            return evidence;
        }

        var schema = new Schema(table.Schema.Fields.Take(MostColumns));
        long[] first = [.. Enumerable.Range(0, (int)Math.Min(MostRows, table.RowCount)).Select(row => (long)row)];
        var fetch = new FetchTask([.. Enumerable.Range(0, schema.Count)], schema, []);
        return evidence with { Head = Batch.Concat(schema, await sampler.Job.MapAsync(fetch, PickedRows.Group(table, first).Groups)) };
    }
}

internal sealed class SearchGatherer : Gatherer<SearchResult>
{
    protected override async Task<Evidence> GatherAsync(SearchResult result, Evidence evidence, Sampler sampler)
    {
        if (result is IndexResult || result.Output?.Table is not { } rows)
        {
            return evidence;
        }

        string?[] named = ["_rank", "_distance", "_density", "_log_density", "_prediction", "_probability"];
        named = evidence.Options is KnnOptions knn ? [.. named, knn.Target ?? knn.Label] : named;
        // Select may have left the features out.
        Field[] features =
            [.. result.Features.Select(rows.Schema.IndexOf).Where(column => column >= 0).Select(column => rows.Schema[column])];
        return evidence with
        {
            Output = result is DensityResult && features.Length == result.Features.Count
                ? await sampler.PointsAsync(rows, features, null, named)
                : await sampler.ColumnsAsync(rows, named),
        };
    }
}
