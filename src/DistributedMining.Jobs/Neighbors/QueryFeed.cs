using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Consecutive rows of one shard of the queries, and the points of those that have one.</summary>
internal sealed record QueryBatch(Shard Shard, int[] Rows, QueryPoints Queries)
{
    /// <summary>The row within the shard of each point.</summary>
    public int[] Answered => Array.ConvertAll(Queries.Rows, position => (int)(position - Shard.FirstRow));

    /// <summary>Stores the rows with columns that have a value for each point; a row without a point gets NULL.</summary>
    public SegmentFile? Write(TaskContext context, OutputShape shape, IEnumerable<Column> added)
    {
        int[] answered = Answered, points = Array.ConvertAll(Rows, row => Array.BinarySearch(answered, row));
        return shape.Write(context, context.Open(Shard), Rows, [.. added.Select(column => column.Take(points))]);
    }
}

/// <summary>What a job has made of its queries so far. It is checkpointed between batches.</summary>
internal class QueryTally
{
    /// <summary>The queries' rows that are done.</summary>
    public long Done { get; set; }

    /// <summary>Those of them that had a point.</summary>
    public long Answered { get; set; }

    public List<SegmentFile?> Files { get; } = [];
}

/// <summary>Hands a table of queries to a job in batches, so that no part of the job holds more than a batch's neighbours.</summary>
internal sealed class QueryFeed(JobContext job, StoredTable table, QueryReader reader, NestedField[] nested)
{
    private const int BatchValues = 1 << 20, BatchNeighbors = 1 << 17;

    public StoredTable Table => table;

    public QueryReader Reader => reader;

    /// <summary>Whether the batches leave the reading to the tasks, where no query can be dropped.</summary>
    public bool LeavesUnread { get; set; }

    /// <summary>Whether the user is told of queries that have no point.</summary>
    public bool WarnsOfGaps { get; init; } = true;

    /// <summary>Rows that have the source's columns.</summary>
    public static QueryFeed Own(JobContext job, StoredTable rows, SearchFeatures features) =>
        new(job, rows, features.OwnReader, job.NestedFields);

    /// <summary>The user's queries, or else the source's own rows.</summary>
    public static QueryFeed Open(JobContext job, Dataset? queries, SearchFeatures features, SearchSettings settings)
    {
        if (queries is null)
        {
            return Own(job, job.Source, features);
        }

        // The source itself, given as the queries, has its nested fields only in the job's copy.
        bool isWidened = job.Request.Options.Where is null && queries.Table.Key == job.Request.Source!.Table.Key
            && job.Source.RowCount == queries.RowCount;
        StoredTable table = isWidened ? job.Source : queries.Table;
        NestedField[] nested = [.. job.NestedFields.Where(field =>
            table.Schema.Fields.Contains(field.Field) || NestedField.Named(field.Field.Name, table.Schema) is not null)];

        // A file without rows has no types to check.
        return table.RowCount == 0
            ? new QueryFeed(job, table, features.OwnReader, nested)
            : new QueryFeed(job, table, features.ReaderFor(table.Schema, settings.Features.Reserved), nested);
    }

    /// <summary>Names the queries' columns if they stand in for features of other names.</summary>
    public string[] NoticesFor(SearchFeatures features)
    {
        bool haveNames = table.RowCount == 0 || features.Space.Fields.All(field => table.Schema.IndexOf(field.Name) >= 0);
        return haveNames ? [] : [$"The queries lack the features' names, so they are read from {TablePreview.List(reader.Space.Fields)}."];
    }

    /// <summary>The queries' columns that the user asked to keep, and the job's.</summary>
    public OutputShape ShapeOutput(Field[] added)
    {
        RowOutput? output = job.Request.Options.Output;
        return new OutputShape(table.Schema, nested, output?.Select, output?.RowNumbers ?? false, added, replaced =>
            job.Warn($"The output's new column '{replaced}' replaces the one that the queries have."));
    }

    /// <summary>Runs a step on each batch in turn. A revived job goes on after the last batch that was checkpointed.</summary>
    /// <param name="stage">What the job is doing.</param>
    /// <param name="until">How far the job has come at the end.</param>
    /// <param name="width">How many neighbours, or their like in memory, each query needs.</param>
    /// <param name="fresh">The tally before the first batch.</param>
    /// <param name="step">Answers a batch.</param>
    /// <param name="checkpoint">The name of its checkpoint; by default the stage's.</param>
    public async Task<TTally> RunAsync<TTally>(
        string stage, double until, long width, TTally fresh, Func<QueryBatch, TTally, Task> step, string? checkpoint = null)
        where TTally : QueryTally
    {
        TTally tally = job.Restore<TTally>(checkpoint ?? stage) ?? fresh;
        int most = (int)Math.Max(1, Math.Min(BatchValues / reader.Space.Dimension, BatchNeighbors / width));
        (double from, long before) = (job.Progress.Fraction, tally.Done);
        while (tally.Done < table.RowCount)
        {
            Shard shard = table.ShardOf(tally.Done);
            int start = (int)(tally.Done - shard.FirstRow);
            int[] rows = [.. Enumerable.Range(start, Math.Min(most, shard.Rows - start))];
            job.Phase(stage, Reached(tally.Done), Reached(tally.Done + rows.Length));
            QueryPoints queries = LeavesUnread && reader.Space.Dropped == RowExclusion.None
                ? new(new Matrix(0, reader.Space.Dimension), Array.ConvertAll(rows, row => shard.FirstRow + row))
                {
                    Unread = new UnreadQueries(reader, new RowStretch(shard, start, rows.Length)),
                }
                : await job.ComputeAsync(context => reader.Read(context, shard, rows));
            await step(new QueryBatch(shard, rows, queries), tally);
            (tally.Done, tally.Answered) = (tally.Done + rows.Length, tally.Answered + queries.Count);
            job.Checkpoint(checkpoint ?? stage, tally);
        }

        if (tally.Answered < tally.Done && WarnsOfGaps)
        {
            job.Warn($"{tally.Done - tally.Answered} of {tally.Done} queries have no answer, because of their missing values.");
        }

        return tally;

        double Reached(long done) => double.Lerp(from, until, (double)(done - before) / (table.RowCount - before));
    }
}
