using DistributedMining.Core.Neighbors;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class IndexDriver : JobDriver<IndexOptions, IndexResult>
{
    protected override async Task<IndexResult> RunAsync(IndexOptions options, JobContext job)
    {
        (StoredTable table, SearchSettings settings) = (job.Source, options.Settings());
        if (job.Request.Source is not { Name: { } name } source || source.Table.Key != table.Key)
        {
            throw MiningException.Usage(
                "An index is stored with a dataset, on columns of its own. Load one first, with `As = NAME`.");
        }

        SearchFeatures features = await SearchFeatures.OpenAsync(job, settings);
        QueryFeed? queries = options.Queries is null ? null : QueryFeed.Open(job, options.Queries, features, settings);
        if (queries?.Table.RowCount < 2)
        {
            throw MiningException.BadInput("Tuning needs at least 2 queries, and does best with 2,000 or more. Check `Queries`.");
        }

        var searcher = new Searcher(job, table, features, settings.Metric);
        var indexer = new Indexer(job, searcher, settings);
        int k = (int)Math.Min(options.K, searcher.Rows);
        StoredIndex stored = await indexer.OpenAsync(new Training(table.ShardCount, table.Key));
        long bytes = await indexer.EncodeAsync(stored, table.Shards);
        Tuning tuning =
            await (queries is null ? indexer.TuneAsync(stored, k) : indexer.TuneAsync(stored, k, queries.Table, queries.Reader));
        searcher.Index = new TunedIndex(stored, tuning);

        var record = new IndexRecord(settings, features, table.ShardCount, table.ShardCount, k, queries is null ? null : tuning)
        {
            TrainingId = table.Key,
        };
        Manifest committed = await job.CommitAsync(name, current => current?.Table?.Key == table.Key
            ? Task.FromResult(record.AddTo(current))
            : throw MiningException.NotFound($"The dataset '{name}' has changed since it was opened. Run index again."));
        IndexRecord.DeleteFiles(job, table, stored);
        var result = new IndexResult
        {
            Method = settings.Method,
            K = k,
            IndexBytes = bytes + (8L * ((stored.Index as CellIndex)?.Centers.Values.Length ?? 0)),
            Indexed = new Dataset(table, name, committed.Properties),
        };
        return searcher.Describe(result, queries);
    }
}
