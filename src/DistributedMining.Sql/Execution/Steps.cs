using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Execution;

/// <summary>What one task makes of the rows of consecutive shards. The batches share no memory with the shards.</summary>
internal abstract record MapStep(Pipeline Pipeline)
{
    public abstract Schema Schema { get; }

    public abstract IEnumerable<Batch> Run(IEnumerable<Frame> shards, MemoryReservation memory);
}

/// <summary>What is made of all the rows that share a range or a hash of their keys.</summary>
internal abstract record ReduceStep
{
    public abstract Batch Run(Schema schema, IEnumerable<Batch> pieces, MemoryReservation memory);

    public ReduceStep Then(MapStep? next) => next is null ? this : new ChainedStep(this, next);
}

/// <summary>The pipeline's rows; with a limit, only the first in some order.</summary>
internal sealed record ProjectStep(Pipeline Pipeline, OrderKey[]? Order = null, long Limit = long.MaxValue) : MapStep(Pipeline)
{
    /// <summary>
    /// Whether a column that keeps all its rows is given as it is, for a caller that copies it before its shard is closed.
    /// </summary>
    public bool SharesColumns { get; init; }

    public override Schema Schema => Expr.SchemaOf(Pipeline.Outputs);

    public override IEnumerable<Batch> Run(IEnumerable<Frame> shards, MemoryReservation memory) =>
        shards.SelectMany(shard => Run(shard, memory));

    public IEnumerable<Batch> Run(Frame source, MemoryReservation memory)
    {
        bool ordered = Order is { Length: > 0 };
        long left = Limit;
        foreach (Frame frame in Pipeline.Frames(source, memory).TakeWhile(_ => left > 0))
        {
            int[]? rows = ordered ? TopRows.Candidates(frame, Pipeline.Filter, Pipeline.Outputs[Order![0].Column], Order[0], Limit)
                : SharesColumns && Pipeline.Filter.Conjuncts is [] && left >= frame.RowCount ? null
                : RowFilter.Matches(frame, Pipeline.Filter, left);
            if (ordered && rows!.Length > Limit)
            {
                Expr[] keys = [.. Order!.Select(key => Pipeline.Outputs[key.Column])];
                memory.GrowTo(Size(frame, keys, rows.Length) + ((long)rows.Length * RowSorter.BytesPerRow));
                Batch values = frame.Materialize(keys, rows.Length == frame.RowCount ? null : rows);
                int[] first = RowSorter.Order(values, [.. Order!.Select((key, i) => key with { Column = i })], Limit);
                rows = [.. first.Order().Select(place => rows[place])];
            }

            left -= ordered ? 0 : rows?.Length ?? frame.RowCount;
            foreach (Batch slice in frame.MaterializeInSlices(
                Pipeline.Outputs, rows, count => memory.GrowTo(Size(frame, Pipeline.Outputs, count))))
            {
                yield return slice;
            }
        }
    }

    /// <summary>A copy of some rows and its compact form.</summary>
    private static long Size(Frame frame, Expr[] values, int rows) => rows == 0 ? 0 : 2L * rows * values.Sum(value =>
        (value.IsColumn ? 0 : sizeof(long)) + value.Columns.Select(column => 1 + (frame[column].ByteCount / frame.RowCount))
            .DefaultIfEmpty(0).Max());
}

/// <summary>The state of an aggregation whose keys are the pipeline's first outputs.</summary>
internal sealed record AggregateStep(Pipeline Pipeline, Expr[] Keys, Expr[] Aggregates) : MapStep(Pipeline)
{
    // A join can multiply a shard's rows, so its groups are passed on before they outgrow a shard's.
    private const int MaxGroups = 1 << 18;

    // With more groups than this, combining the next shard's with them saves little.
    private const int MaxCombinedGroups = 1 << 15;

    /// <summary>Whether it gives the groups' values, as it may for one frame that has all their rows.</summary>
    public bool Finishes { get; init; }

    public override Schema Schema => Finishes ? Expr.SchemaOf([.. Keys, .. Aggregates]) : new Aggregator(Keys, Aggregates).State().Schema;

    public override IEnumerable<Batch> Run(IEnumerable<Frame> shards, MemoryReservation memory)
    {
        using var pool = new PooledArrays();
        var aggregator = new Aggregator(Keys, Aggregates, pool);
        foreach (Frame shard in shards)
        {
            int maxGroups = MaxCombinedGroups;
            foreach (Frame frame in Pipeline.Frames(shard, memory))
            {
                if (aggregator.GroupCount > maxGroups)
                {
                    Batch state = aggregator.State();
                    pool.Clear();
                    yield return state;
                    aggregator = new Aggregator(Keys, Aggregates, pool);
                }

                aggregator.Add(frame, Pipeline.Filter, () =>
                {
                    memory.GrowTo(aggregator.ByteCount);
                    return true;
                });
                maxGroups = MaxGroups;
            }
        }

        yield return Finishes ? aggregator.Result() : aggregator.State();
    }
}

/// <summary>Merges the states of <see cref="AggregateStep"/>.</summary>
internal sealed record MergeStep(Expr[] Keys, Expr[] Aggregates) : ReduceStep
{
    public override Batch Run(Schema schema, IEnumerable<Batch> pieces, MemoryReservation memory)
    {
        using var pool = new PooledArrays();
        var aggregator = new Aggregator(Keys, Aggregates, pool);
        foreach (Batch piece in pieces)
        {
            aggregator.Merge(piece);
            memory.GrowTo(aggregator.ByteCount + piece.ByteCount);
        }

        return aggregator.Result();
    }
}

/// <summary>A reduction whose rows go through another step at once, so that only what that leaves is kept.</summary>
internal sealed record ChainedStep(ReduceStep First, MapStep Next) : ReduceStep
{
    public override Batch Run(Schema schema, IEnumerable<Batch> pieces, MemoryReservation memory) =>
        Next.Run([new Frame(First.Run(schema, pieces, memory))], memory).ToArray() switch
        {
            [var only] => only,
            var several => Batch.Concat(Next.Schema, several),
        };
}

/// <summary>Aggregates rows that were shuffled as they are, since their keys repeat too little for states to pay.</summary>
internal sealed record GroupStep(Expr[] Keys, Expr[] Aggregates) : ReduceStep
{
    /// <summary>Whether more than half of a shard's rows have keys of their own. The keys are the pipeline's outputs.</summary>
    public static bool Suits(Frame shard, Pipeline keys, MemoryReservation memory)
    {
        using var pool = new PooledArrays();
        var table = new KeyTable(keys.Outputs, pool);
        var grouper = new Grouper(shard, keys.Outputs, table, add: true);
        long rows = 0;
        foreach (Rows block in RowFilter.Blocks(shard, keys.Filter))
        {
            rows += grouper.Number(block).Length;
            memory.GrowTo(table.ByteCount);
            if (2L * table.Count < rows)
            {
                return false;
            }
        }

        return rows > 0;
    }

    public override Batch Run(Schema schema, IEnumerable<Batch> pieces, MemoryReservation memory)
    {
        using var pool = new PooledArrays();
        var aggregator = new Aggregator(Keys, Aggregates, pool);
        foreach (Batch piece in pieces)
        {
            aggregator.Add(piece);
            memory.GrowTo(aggregator.ByteCount + piece.ByteCount);
        }

        return aggregator.Result();
    }
}

/// <summary>A step that needs all its rows at once.</summary>
internal abstract record WholeStep : ReduceStep
{
    public static long BytesFor(Batch rows) => (3 * rows.ByteCount) + ((long)rows.RowCount * RowSorter.BytesPerRow);

    public sealed override Batch Run(Schema schema, IEnumerable<Batch> pieces, MemoryReservation memory)
    {
        List<Batch> all = [];
        long bytes = 0;
        foreach (Batch piece in pieces)
        {
            memory.GrowTo(bytes += BytesFor(piece));
            all.Add(piece);
        }

        return Run(all is [var only] ? only : Batch.Concat(schema, all), memory);
    }

    protected abstract Batch Run(Batch rows, MemoryReservation memory);
}

internal sealed record SortStep(OrderKey[] Keys) : WholeStep
{
    protected override Batch Run(Batch rows, MemoryReservation memory) => rows.Take(RowSorter.Order(rows, Keys));
}
