using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class IndexDriver : JobDriver<IndexOptions, IndexResult>
{
    // The share of the rows that may change before a search tunes again.
    private const double ChangesWithoutTuning = 0.1;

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
        int k = (int)Math.Min(options.K, searcher.Rows);
        TunedIndex index = await BuildAsync(settings);
        if (settings.IsMethodOpen && MayGainFromGraph(index, searcher, k)
            && await BuildAsync(settings with { Method = SearchMethod.Graph }) is var linked
            && WorkOf(linked, searcher) < WorkOf(index, searcher))
        {
            (index, settings) = (linked, settings with { Method = SearchMethod.Graph });
        }

        var indexer = new Indexer(job, searcher, settings);
        (StoredIndex stored, searcher.Index) = (index.Stored, index);
        long bytes = await indexer.EncodeAsync(stored, table.Shards) + await indexer.LinkAsync(stored);
        var record = new IndexRecord(settings, features, table.ShardCount, table.ShardCount, k, queries is null ? null : index.Tuning)
        {
            TrainingId = table.Key,
            Tuned = queries is null ? index.Tuning : null,
            ChangesLeft = (long)(ChangesWithoutTuning * table.RowCount),
        };
        Manifest committed = await job.CommitAsync(name, current => current?.Table?.Key == table.Key
            ? Task.FromResult(record.AddTo(current))
            : throw MiningException.NotFound($"The dataset '{name}' has changed since it was opened. Run index again."));
        IndexRecord.DeleteFiles(job, table, stored);
        var result = new IndexResult
        {
            Method = settings.Method,
            K = k,
            IndexBytes = bytes + (stored.Index is CellIndex cells ? Codec.Encode(cells).Length : 0),
            Indexed = new Dataset(table, name, committed.Properties),
        };
        return searcher.Describe(result, queries);

        async Task<TunedIndex> BuildAsync(SearchSettings kind)
        {
            StoredIndex built = await new Indexer(job, searcher, kind).OpenAsync(new Training(table.ShardCount, table.Key));
            var tuner = new Tuner(job, searcher, kind, built, k);
            return new TunedIndex(built, await (queries is null ? tuner.TuneAsync() : tuner.TuneAsync(queries.Table, queries.Reader)));
        }
    }

    /// <summary>A graph takes several times as long to build, so it is tried only where a usual beam would be far less work.</summary>
    private static bool MayGainFromGraph(TunedIndex cells, Searcher searcher, int k) =>
        WorkOf(cells, searcher) > 2 * WorkOf(cells with { Tuning = cells.Tuning with { Beam = SearchEffort.AmpleShortlist(k) } }, searcher);

    private static double WorkOf(TunedIndex index, Searcher searcher)
    {
        var cells = (CellIndex)index.Stored.Index!;
        return index.Tuning.Beam > 0
            ? index.Stored.Groups.Length * GraphSearch.WorkOf(index.Tuning.Beam, cells.Space.Dimension)
            : cells.WorkOf(index.Tuning.Breadth ?? cells.CellCount, searcher.Rows);
    }
}
