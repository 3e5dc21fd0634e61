using System.Numerics;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Execution;

/// <summary>Where a quantile lies among sorted values: some way from one rank to the next.</summary>
internal readonly record struct QuantilePlace(long Lower, long Upper, double Share)
{
    public static QuantilePlace Of(Expr quantile, long count)
    {
        double share = quantile.Arguments[1].Number, place = share * (count - 1);
        if (quantile.Name == Aggregates.ContinuousQuantile)
        {
            return new QuantilePlace((long)Math.Floor(place), (long)Math.Ceiling(place), place - Math.Floor(place));
        }

        // The share was written in decimal digits: 0.3 of 10 values is 3, not a little more.
        long rank = Math.Max(0, (long)Math.Ceiling((decimal)share * count) - 1);
        return new QuantilePlace(rank, rank, 0);
    }

    /// <summary>Appends the quantile, given the order keys of the values at its two ranks.</summary>
    public void Append(ColumnBuilder builder, long lower, long upper)
    {
        (builder as IntegerBuilder)?.Append(lower);
        (builder as DoubleBuilder)?.Append(lower == upper ? ToDouble(lower) : (ToDouble(lower) * (1 - Share)) + (ToDouble(upper) * Share));
    }

    private static double ToDouble(long key) => BitConverter.Int64BitsToDouble(SlotOrder.Slot(DataType.Double, key));
}

/// <summary>The quantiles of groups whose rows are all at hand: keys, then a column that gives a value and is never NULL.</summary>
internal sealed record QuantileStep(Expr[] Quantiles, Expr Value) : ReduceStep
{
    // A value and its group, with room to grow, and the value's copy.
    private const int BytesPerRow = 32;

    public override Batch Run(Schema schema, IEnumerable<Batch> pieces, MemoryReservation memory)
    {
        using var pool = new PooledArrays();
        Expr[] columns = Expr.ColumnsFor(schema.Fields);
        var keys = new KeyTable(columns[..^1], pool);
        (int[] groups, long[] values, int count, Frame? frame) = ([], [], 0, null);
        foreach (Batch piece in pieces)
        {
            frame = frame?.Next(piece) ?? new Frame(piece);
            memory.GrowTo(((count + (long)piece.RowCount) * BytesPerRow) + keys.ByteCount + piece.ByteCount);
            int room = (int)BitOperations.RoundUpToPowerOf2((uint)(count + piece.RowCount));
            pool.Grow(ref groups, room, clears: false);
            pool.Grow(ref values, room, clears: false);
            var grouper = new Grouper(frame, columns[..^1], keys, add: true);
            foreach (Rows block in RowFilter.Blocks(frame, Expr.True))
            {
                grouper.Number(block).CopyTo(groups.AsSpan(count));
                frame.Evaluate(Value, block).Slots.CopyTo(values.AsSpan(count));
                count += block.Count;
            }
        }

        long[] byGroup = pool.Rent<long>(count);
        CountingSort members = Distribute(groups.AsSpan(0, count), count == 0 ? 0 : keys.Count, Value.Type, values, byGroup);
        ColumnBuilder[] results = [.. Quantiles.Select(quantile => ColumnBuilder.For(quantile.ToField(""), members.BucketCount))];
        int[] rising = [.. Enumerable.Range(0, Quantiles.Length).OrderBy(at => Quantiles[at].Arguments[1].Number)];
        for (int group = 0; group < members.BucketCount; group++)
        {
            var ranks = new RankSelector(byGroup.AsSpan(members[group]));
            foreach (int at in rising)
            {
                QuantilePlace place = QuantilePlace.Of(Quantiles[at], ranks.Count);
                place.Append(results[at], ranks.Select((int)place.Lower), ranks.Select((int)place.Upper));
            }
        }

        return new Batch(
            new Schema([.. schema.Fields[..^1], .. Expr.SchemaOf(Quantiles).Fields]),
            [.. keys.ToColumns(), .. results.Select(result => result.Build())],
            members.BucketCount);
    }

    /// <summary>Puts the order keys of each group's values side by side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static CountingSort Distribute(ReadOnlySpan<int> groups, int groupCount, DataType type, long[] values, long[] byGroup)
    {
        var sort = CountingSort.Counted(groups, groupCount);
        for (int row = 0; row < groups.Length; row++)
        {
            byGroup[sort.NextPlace(groups[row])] = SlotOrder.Key(type, values[row]);
        }

        return sort;
    }
}

/// <summary>The order keys, ends included, among which a group's value of some rank is still sought.</summary>
internal readonly record struct KeyRange(int Group, long Low, long High);

/// <summary>Counts and extremes of the values in equal slices of some ranges.</summary>
internal sealed class RankHistogram : ISummary<RankHistogram>
{
    private const int MaxCells = 1 << 16;
    private readonly KeyRange[] ranges;
    private readonly int sliceBits;
    private readonly Cell[] cells;

    /// <summary>The ranges are in the order of their groups.</summary>
    public RankHistogram(KeyRange[] ranges)
    {
        this.ranges = ranges;
        sliceBits = Math.Clamp(int.Log2(MaxCells / ranges.Length), 4, 13);
        cells = new Cell[ranges.Length << sliceBits];
        Array.Fill(cells, new Cell(0, long.MaxValue, long.MinValue));
    }

    /// <summary>Adds the pipeline's rows, which are keys and a value, where the keys are in the table.</summary>
    public RankHistogram Add(Frame source, Pipeline pipeline, KeyTable groups, MemoryReservation? memory = null)
    {
        int[] shifts = [.. ranges.Select(range => Math.Max(0, (int)ulong.Log2((ulong)(range.High - range.Low)) + 1 - sliceBits))];
        var rangesOf = new Buckets([.. ranges.Select(range => range.Group)], groups.Count);
        foreach (Frame frame in pipeline.Frames(source, memory))
        {
            var grouper = new Grouper(frame, pipeline.Outputs[..^1], groups, add: false);
            foreach (Rows rows in RowFilter.Blocks(frame, pipeline.Filter))
            {
                Add(grouper.Number(rows), frame.Evaluate(pipeline.Outputs[^1], rows), rangesOf, shifts);
            }
        }

        return this;
    }

    public RankHistogram Merge(RankHistogram other)
    {
        for (int i = 0; i < cells.Length; i++)
        {
            cells[i].Add(other.cells[i]);
        }

        return this;
    }

    /// <summary>The tight range of the slice that holds a rank of a range, and the rank within it.</summary>
    public (KeyRange Range, long Rank) Narrow(int range, long rank)
    {
        int cell = range << sliceBits;
        for (; rank >= cells[cell].Count; cell++)
        {
            rank -= cells[cell].Count;
        }

        return (new KeyRange(ranges[range].Group, cells[cell].Least, cells[cell].Greatest), rank);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(ReadOnlySpan<int> groups, Values values, Buckets rangesOf, int[] shifts)
    {
        ReadOnlySpan<long> slots = values.Slots;
        for (int i = 0; i < groups.Length; i++)
        {
            long key = SlotOrder.Key(values.Type, slots[i]);
            foreach (int range in groups[i] < 0 || values.IsNull(i) ? default : rangesOf[groups[i]])
            {
                ulong offset = (ulong)(key - ranges[range].Low);
                if (offset <= (ulong)(ranges[range].High - ranges[range].Low))
                {
                    cells[(range << sliceBits) + (int)(offset >> shifts[range])].Add(new Cell(1, key, key));
                }
            }
        }
    }

    private record struct Cell(long Count, long Least, long Greatest)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Cell other) =>
            this = new Cell(Count + other.Count, Math.Min(Least, other.Least), Math.Max(Greatest, other.Greatest));
    }
}
