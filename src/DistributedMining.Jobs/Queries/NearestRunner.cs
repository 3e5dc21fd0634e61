using System.Globalization;
using System.Text;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Neighbors;
using DistributedMining.Sql;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>Computes a NEAREST join as a search: the left side's rows are the queries, a batch at a time.</summary>
/// <param name="stages">The query's stages.</param>
/// <param name="run">Computes some columns of a side.</param>
internal sealed class NearestRunner(Stages stages, Func<Plan, int[], Task<Relation>> run)
{
    /// <summary>The least recall of the joins that used an index; null if none did.</summary>
    public double? MeasuredRecall { get; private set; }

    private JobContext Job => stages.Job;

    private QueryOptions Options => (QueryOptions)Job.Request.Options;

    public async Task<Relation> RunAsync(NearestPlan plan, int[] needed)
    {
        int width = plan.Left.Fields.Length;
        (int[] ofLeft, int[] ofRight) = ([.. needed.Where(column => column < width)], [.. needed.Where(column => column >= width)]);
        Expr[] values = [.. ofLeft.Select(column => plan.Left.Columns[column]), plan.Query];
        StoredTable left = await StoreAsync((await run(plan.Left, Expr.ColumnsOf(values))).Select(values));
        SearchedSide right = await OpenAsync(plan, [.. ofRight.Select(column => column - width)]);
        Searcher searcher = right.Searcher;
        (searcher.QueryCount, int k) = (left.RowCount, (int)Math.Clamp(searcher.Rows, 1, plan.Count));
        FeatureSpace space =
            searcher.Features.Space with { Fields = [left.Schema[left.Schema.Count - 1]], Dropped = RowExclusion.WithAGap };
        var feed = new QueryFeed(Job, left, new QueryReader(space, MissingValues.Drop), []) { WarnsOfGaps = false };
        await (right.Record is { } record && left.RowCount > 0 ? UseIndexAsync(searcher, record, k, feed) : Task.CompletedTask);

        // Rows can't be stored without a column, so there is always one more.
        Schema schema = Numbered([.. left.Schema.Fields[..^1], .. ofRight.Select(column => plan.Fields[column]), OutputShape.RowField]);
        long rowBytes = 1 + (((left.ByteCount / Math.Max(1, left.RowCount)) + (right.Fetched is [] ? 0 : right.RowBytes)) / 128);
        QueryTally done =
            await feed.RunAsync("joining the nearest rows", Job.Progress.Fraction, k * rowBytes, new QueryTally(), async (batch, tally) =>
        {
            NeighborLists lists = await searcher.SearchAsync(batch.Queries, k, skipOwnRows: false);
            Column[] found = right.Fetched is [] ? [] : await searcher.FetchAsync(lists.Rows(), right.Fetched, []);
            tally.Files.Add(await Job.ComputeAsync(context => Write(context, schema, batch, lists, found, plan.KeepsAll)));
        }, checkpoint: left.Key);
        return Relation.Of(Job.ToScratchTable(schema, done.Files)).Pick([.. Enumerable.Range(0, needed.Length)]).Place(needed, plan.Fields);
    }

    private static Schema Numbered(IEnumerable<Field> fields) =>
        new(fields.Select((field, at) => field with { Name = string.Create(CultureInfo.InvariantCulture, $"c{at}") }));

    private static SegmentFile? Write(
        TaskContext context, Schema schema, QueryBatch batch, NeighborLists lists, Column[] found, bool keepsAll)
    {
        (List<int> rows, List<int> partners, int[] answered) = ([], [], batch.Answered);
        for (int at = 0, query = 0, next = 0; at < batch.Rows.Length; at++)
        {
            int count = query < answered.Length && answered[query] == batch.Rows[at] ? lists[query++].Length : 0;
            for (int rank = 0; rank < Math.Max(count, keepsAll ? 1 : 0); rank++)
            {
                rows.Add(batch.Rows[at]);
                partners.Add(count == 0 ? -1 : next++);
            }
        }

        ShardRows stored = context.Open(batch.Shard);
        context.Reserve(3 * ((rows.Count * (16 + (batch.Shard.Bytes / batch.Shard.Rows))) + found.Sum(column => column.ByteCount)));
        (int[] picked, int[] places) = ([.. rows], [.. partners]);
        return context.WriteScratchRows(new Batch(
            schema,
            [.. Enumerable.Range(0, stored.Schema.Count - 1).Select(column => stored.Take(column, picked)),
                .. found.Select(column => column.Take(places)), new IntegerColumn(new long[picked.Length])],
            picked.Length));
    }

    /// <summary>With names that differ, by which a search finds its columns.</summary>
    private async Task<StoredTable> StoreAsync(Relation rows) => await stages.StoreAsync(
        await stages.MapAsync(rows, new ProjectStep(rows.Pipeline), Numbered(rows.Outputs.Select(output => output.ToField("")))));

    /// <summary>A stored table is searched where it lies, under any filter. Other rows are stored first.</summary>
    private async Task<SearchedSide> OpenAsync(NearestPlan plan, int[] wanted)
    {
        int[] read = [.. wanted.Append(plan.Searched)];
        Relation rows = (await run(plan.Right, [.. read.Distinct().Order()])).Select(read.Select(column => plan.Right.Columns[column]));
        bool isStored = rows is { Table: not null, Pipeline.Lookups: [] }
            && rows.Outputs.All(output => output is { IsColumn: true, Index: >= 0 });
        StoredTable table = isStored ? rows.Table! : await StoreAsync(rows);
        stages.NoteRead(table, table.Shards);
        int[] columns = isStored ? [.. rows.Outputs.Select(output => output.Index)] : [.. Enumerable.Range(0, read.Length)];
        Field field = table.Schema[columns[^1]];
        IndexRecord? record = plan.IsApproximate && !Options.Exact ? await FindIndexAsync(table, field, plan.Metric) : null;
        var space = new FeatureSpace([field]) { Dropped = RowExclusion.WithAGap, Distance = SearchMetric.Of(plan.Metric).Distance };
        SearchFeatures features = record?.Features ?? new($"vectors {columns[^1]} {plan.Metric}", space, MissingValues.Drop, 0, [], 0, []);
        var searcher = new Searcher(Job, table, features with { Rows = table.RowCount }, plan.Metric)
        {
            Filter = isStored && rows.Pipeline.Filter.Conjuncts is not [] ? SearchFilter.Of(rows.Pipeline.Filter) : null,
        };
        return new SearchedSide(searcher, columns[..^1], record);
    }

    private async Task<IndexRecord?> FindIndexAsync(StoredTable table, Field field, NeighborMetric metric)
    {
        Dataset? dataset = Options.Tables.Values.FirstOrDefault(each => each.Table.Key == table.Key);
        IndexRecord? record = dataset is null ? null : IndexRecord.Of(dataset.Properties);
        try
        {
            if (record is { Features.Space.Fields: [var indexed], Settings.Method: not SearchMethod.Simhash } && indexed.Name == field.Name
                && record.Settings.Metric == metric && await record.Features.CarryOverAsync(Job, table) is not null)
            {
                return record;
            }
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadInput)
        {
            Job.Warn($"The index of '{dataset!.Name}' can't serve NEAREST. {error.Message}");
        }

        Job.Notify("APPROX NEAREST is exact here, as its right side is no dataset with an index of that column and metric. "
            + "An index job builds one.");
        return null;
    }

    private async Task UseIndexAsync(Searcher searcher, IndexRecord record, int k, QueryFeed queries)
    {
        SearchSettings settings = record.Settings with
        {
            Recall = Options.Recall ?? SearchOptions<SearchResult>.DefaultRecall,
            Method = searcher.Filter is null ? record.Settings.Method : SearchMethod.Ivf,
        };
        var whole = new Searcher(Job, searcher.Table, searcher.Features, settings.Metric);
        TunedIndex index = await IndexChoice.OpenAsync(Job, whole, settings, k, record);
        searcher.Index =
            index with { Tuning = await new Tuner(Job, searcher, settings, index.Stored, k).VerifyAsync(index.Tuning, queries) };
        if (searcher.Index.Tuning is { Breadth: not null, Recall: var recall })
        {
            MeasuredRecall = Math.Min(MeasuredRecall ?? 1, recall.Mean);
            Job.Notify(FormattableString.Invariant(
                $"APPROX NEAREST used the index, with a recall of {recall.Mean:0.000} (standard error {recall.StandardError:0.000})."));
        }
    }

    /// <param name="Searcher">Searches it.</param>
    /// <param name="Fetched">The columns of the searcher's table that the query needs.</param>
    /// <param name="Record">Set if an index is to serve.</param>
    private sealed record SearchedSide(Searcher Searcher, int[] Fetched, IndexRecord? Record)
    {
        public long RowBytes => Searcher.Table.ByteCount / Math.Max(1, Searcher.Table.RowCount);
    }
}
