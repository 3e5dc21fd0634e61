using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Reports;

/// <summary>For the jobs whose report shows how a table's columns are distributed.</summary>
internal sealed class ColumnsCollector : ReportCollector<JobResult>
{
    private const int MaxColumns = 24;

    protected override async Task<Evidence> GatherAsync(JobResult result, Evidence evidence, ReportSampler sampler) => result switch
    {
        DescribeResult or SynopsisResult or CompactResult =>
            evidence with { Source = await sampler.ColumnsAsync(sampler.Source, [], MaxColumns) },
        LoadResult or ExportResult => evidence with { Output = await sampler.ColumnsAsync(result.Output!.Table, [], MaxColumns) },
        _ => evidence,
    };
}

internal sealed class SampleCollector : ReportCollector<SampleResult>
{
    private const int MaxColumns = 12;

    protected override async Task<Evidence> GatherAsync(SampleResult result, Evidence evidence, ReportSampler sampler)
    {
        var options = (SampleOptions)evidence.Options!;
        RowSample? drawn = await sampler.ColumnsAsync(
            result.Output!.Table, ["_weight", .. options.By.Take(MaxColumns), options.ProportionalTo, options.Measure], MaxColumns + 1);
        // Of a pipe, only the drawn rows were kept.
        return drawn is null || options.DrawnFrom is not null ? evidence with { Output = drawn } : evidence with
        {
            Output = drawn,
            Source = await sampler.ColumnsAsync(sampler.Source, drawn.Columns.Select(column => column.Field.Name)),
        };
    }
}

internal sealed class SplitCollector : ReportCollector<SplitResult>
{
    private const int MaxColumns = 12;

    protected override async Task<Evidence> GatherAsync(SplitResult result, Evidence evidence, ReportSampler sampler) => evidence with
    {
        Output = await sampler.ColumnsAsync(
            result.Output!.Table, ["_part", .. ((SplitOptions)evidence.Options!).By.Take(MaxColumns)], MaxColumns + 1),
    };
}

/// <summary>An answer that is too large for its result has its first rows fetched.</summary>
internal sealed class QueryCollector : ReportCollector<QueryResult>
{
    private const int MaxRows = 50, MaxColumns = 30;

    protected override async Task<Evidence> GatherAsync(QueryResult result, Evidence evidence, ReportSampler sampler)
    {
        if (result is not { Held: null, Output.Table: { RowCount: > 0 } table })
        {
            return evidence;
        }

        var schema = new Schema(table.Schema.Fields.Take(MaxColumns));
        long[] first = [.. Enumerable.Range(0, (int)Math.Min(MaxRows, table.RowCount)).Select(row => (long)row)];
        var fetch = new FetchTask([.. Enumerable.Range(0, schema.Count)], schema, []);
        return evidence with { Head = Batch.Concat(schema, await sampler.Job.MapAsync(fetch, PickedRows.Group(table, first).Groups)) };
    }
}

internal sealed class SearchCollector : ReportCollector<SearchResult>
{
    protected override async Task<Evidence> GatherAsync(SearchResult result, Evidence evidence, ReportSampler sampler)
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
            Output = result is DensityResult && features.Length == result.Features.Count && features.All(FeatureChoice.CanBeFeature)
                ? await sampler.PointsAsync(rows, new FeatureSpace(features), null, named)
                : await sampler.ColumnsAsync(rows, named),
        };
    }
}
