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

/// <summary>The quantiles of groups whose rows are all at hand: keys, then a value that is never NULL.</summary>
internal sealed record QuantileStep(Expr[] Quantiles) : WholeStep
{
    protected override Batch Run(Batch rows, MemoryReservation memory)
    {
        int keyCount = rows.Schema.Count - 1;
        (KeyTable keys, int[] groups) = KeyTable.Of(rows, keyCount);
        int[] sorted = RowSorter.Order(rows, [new OrderKey(keyCount)]);
        var members = new Buckets(Array.ConvertAll(sorted, row => groups[row]), rows.RowCount == 0 ? 0 : keys.Count);
        Column[] columns = [.. keys.ToColumns(), .. Quantiles.Select(quantile =>
        {
            ColumnBuilder builder = ColumnBuilder.For(quantile.ToField(""), members.Count);
            for (int group = 0; group < members.Count; group++)
            {
                QuantilePlace place = QuantilePlace.Of(quantile, members[group].Length);
                place.Append(builder, KeyAt(group, place.Lower), KeyAt(group, place.Upper));
            }

            return builder.Build();
        })];
        return new Batch(new Schema([.. rows.Schema.Fields[..keyCount], .. Expr.SchemaOf(Quantiles).Fields]), columns, members.Count);

        long KeyAt(int group, long rank) => rows.Columns[keyCount] is DoubleColumn doubles
            ? SlotOrder.Key(doubles[sorted[members[group][(int)rank]]])
            : ((IntegerColumn)rows.Columns[keyCount])[sorted[members[group][(int)rank]]];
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
