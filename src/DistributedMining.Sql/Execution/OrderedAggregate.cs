using System.Buffers;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Sql.Execution;

/// <summary>FIRST, LAST or STRING_AGG over columns at hand: which rows take part, their values, and the values that order them.</summary>
internal sealed class OrderedAggregate(Expr aggregate, Column[] columns)
{
    private readonly OrderedArguments arguments = OrderedArguments.Of(aggregate);
    private readonly ArrayBufferWriter<byte> joined = new();

    /// <summary>All the rows, in the aggregate's order.</summary>
    public int[] Order => field ??= RowSorter.Order(
        new Batch(Expr.SchemaOf(arguments.Values), columns, columns[0].Length),
        [.. arguments.Order.Select((key, at) => key.Key with { Column = 2 + at })]);

    public bool TakesPart(int row) => ((IntegerColumn)columns[0])[row] != 0;

    /// <summary>The row that FIRST or LAST picks of some rows in order; -1 if none takes part.</summary>
    public int Pick(ReadOnlySpan<int> rows)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            if (rows[aggregate.Name == Aggregates.LastInOrder ? ^(i + 1) : i] is int row && TakesPart(row))
            {
                return row;
            }
        }

        return -1;
    }

    /// <summary>The value of each of some groups, given its rows in order.</summary>
    public Column Compute(int groupCount, Func<int, ReadOnlySpan<int>> rowsOf, MemoryReservation memory)
    {
        if (aggregate.Name != Aggregates.Joined)
        {
            return columns[1].Take([.. Enumerable.Range(0, groupCount).Select(group => Pick(rowsOf(group)))]);
        }

        var texts = new TextBuilder(DataType.Text, groupCount);
        long bytes = columns.Sum(column => column.ByteCount);
        for (int group = 0; group < groupCount; group++)
        {
            if (Join(rowsOf(group), memory, bytes))
            {
                texts.Append(joined.WrittenSpan);
                bytes += joined.WrittenCount;
            }
            else
            {
                texts.AppendNull();
            }
        }

        return texts.Build();
    }

    private bool Join(ReadOnlySpan<int> rows, MemoryReservation memory, long bytesBefore)
    {
        (var values, byte[] separator, bool hasAny) = ((TextColumn)columns[1], aggregate.Arguments[2].Utf8, false);
        TextDictionary? seen = aggregate.IsDistinct ? new() : null;
        joined.ResetWrittenCount();
        foreach (int row in rows)
        {
            if (TakesPart(row) && (seen is null || seen.Count == seen.Intern(values[row])))
            {
                memory.GrowTo(3 * TextFunctions.Bounded(bytesBefore + joined.WrittenCount + separator.Length + values[row].Length));
                joined.Write(hasAny ? separator : default);
                joined.Write(values[row]);
                hasAny = true;
            }
        }

        return hasAny;
    }
}

/// <summary>An ordered aggregate of groups whose rows are all at hand: the keys, then <see cref="OrderedArguments.Values"/>.</summary>
internal sealed record OrderedStep(int KeyCount, Expr Aggregate) : WholeStep
{
    /// <summary>Of each group the row that FIRST or LAST picks, or else any. That is all that a later step needs.</summary>
    public Batch Shortlist(Batch rows)
    {
        (_, OrderedAggregate aggregate, Func<int, ReadOnlySpan<int>> rowsOf, int count) = Group(rows);
        return rows.RowCount == 0 ? rows : rows.Take(
            [.. Enumerable.Range(0, count).Select(group => aggregate.Pick(rowsOf(group)) is int row and >= 0 ? row : rowsOf(group)[0])]);
    }

    protected override Batch Run(Batch rows, MemoryReservation memory)
    {
        (KeyTable keys, OrderedAggregate aggregate, Func<int, ReadOnlySpan<int>> rowsOf, int count) = Group(rows);
        return new Batch(
            new Schema([.. rows.Schema.Fields[..KeyCount], Aggregate.ToField("")]),
            [.. keys.ToColumns(), aggregate.Compute(count, rowsOf, memory)], count);
    }

    private (KeyTable, OrderedAggregate, Func<int, ReadOnlySpan<int>>, int) Group(Batch rows)
    {
        (KeyTable keys, int[] groups) = KeyTable.Of(rows, KeyCount);
        var aggregate = new OrderedAggregate(Aggregate, rows.Columns[KeyCount..]);
        var members = new Buckets(Array.ConvertAll(aggregate.Order, row => groups[row]), keys.Count);
        for (int at = 0; at < members.Order.Length; at++)
        {
            members.Order[at] = aggregate.Order[members.Order[at]];
        }

        return (keys, aggregate, group => members[group], keys.Count);
    }
}

/// <summary>The rows that may be their groups' first or last.</summary>
internal sealed record ShortlistStep(Pipeline Pipeline, OrderedStep Step) : MapStep(Pipeline)
{
    public override Schema Schema => Expr.SchemaOf(Pipeline.Outputs);

    public override IEnumerable<Batch> Run(IEnumerable<Frame> shards, MemoryReservation memory) =>
        new ProjectStep(Pipeline).Run(shards, memory).Select(rows =>
        {
            memory.GrowTo(WholeStep.BytesFor(rows));
            return Step.Shortlist(rows);
        });
}
