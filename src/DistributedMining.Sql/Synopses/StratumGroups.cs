using DistributedMining.Core.Tables;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>
/// What a stratum says of a query's groups: the keys that it decides, for each of its values that passes the conditions that it decides.
/// </summary>
internal sealed class StratumGroups
{
    private const int MaxTimeRanges = 16;

    private readonly KeyTable table;

    // For each of the stratum's values, the number of its keys in the table, or -1.
    private readonly int[] numbers;

    /// <param name="stratum">The stratum.</param>
    /// <param name="keys">The positions of the keys that it decides.</param>
    /// <param name="relaxed">Gives those keys. Each of its look-ups finds at most one row.</param>
    public StratumGroups(Stratum stratum, int[] keys, Pipeline relaxed)
    {
        (Stratum, Keys, table, numbers) = (stratum, keys, new KeyTable(relaxed.Outputs), new int[stratum.ValueCount]);
        Array.Fill(numbers, -1);
        foreach (Frame frame in relaxed.Frames(stratum.ToFrame()))
        {
            var grouper = new Grouper(frame, relaxed.Outputs, table, add: true);
            foreach (Rows rows in RowFilter.Blocks(frame, relaxed.Filter))
            {
                Span<int> found = grouper.Number(rows);
                ReadOnlySpan<long> values = frame.Evaluate(Expr.Column(Frame.RowNumberColumn, DataType.Integer), rows).Slots;
                for (int i = 0; i < found.Length; i++)
                {
                    numbers[values[i]] = found[i];
                }
            }
        }

        Values = new Batch(Expr.SchemaOf(relaxed.Outputs), table.ToColumns(), table.Count);
    }

    public Stratum Stratum { get; }

    public int[] Keys { get; }

    /// <summary>The different values of those keys.</summary>
    public Batch Values { get; }

    /// <summary>The rows of each of the stratum's values that passes.</summary>
    public IEnumerable<long> PassingCounts =>
        Enumerable.Range(0, numbers.Length).Where(value => numbers[value] >= 0).Select(value => Stratum.RowCounts[value]);

    /// <summary>For each group, a number of each value in which it may have rows, combined from 0.</summary>
    public long[] Combine(Batch groups, Func<int, long> ofValue, Func<long, long, long> combine)
    {
        long[] totals = new long[table.Count];
        for (int value = 0; value < numbers.Length; value++)
        {
            if (numbers[value] >= 0)
            {
                totals[numbers[value]] = combine(totals[numbers[value]], ofValue(value));
            }
        }

        return Array.ConvertAll(table.Number(GroupKeys.Pick(groups, Keys), add: false), number => number < 0 ? 0 : totals[number]);
    }

    /// <summary>How many rows of each value that passes a sample lacks, given its values and their counts.</summary>
    public long[] Missing(Batch sampled)
    {
        int[] places = GroupKeys.Find(Stratum.State!, sampled, Stratum.Columns.Length);
        var counts = (IntegerColumn)sampled.Columns[^1];
        return [.. places.Select((place, value) => numbers[value] < 0 ? 0 : Stratum.RowCounts[value] - (place < 0 ? 0 : counts[place]))];
    }

    /// <summary>A condition on the table's columns that every row of some groups meets, in forms by which a scan skips blocks.</summary>
    public Expr Locate(Batch groups, Schema schema)
    {
        HashSet<int> wanted = [.. table.Number(GroupKeys.Pick(groups, Keys), add: false).Where(number => number >= 0)];
        int[] values = [.. Enumerable.Range(0, numbers.Length).Where(value => wanted.Contains(numbers[value]))];
        Frame frame = Stratum.ToFrame();
        return Expr.And(Stratum.Columns.Select((column, at) => (Expr.Column(column, schema[column]), frame[column].Take(values)) switch
        {
            (_, { HasNulls: true }) => Expr.True,
            var (plain, taken) when at > 0 || Stratum.Grain == TimeGrain.None => Expr.In(plain, ValueSet.Of(taken)),
            var (time, starts) => InBuckets(time, starts.Integers!, TimeGrains.LengthOf(Stratum.Grain)),
        }));
    }

    /// <summary>The smallest gaps between the buckets are closed, so that a few ranges are left.</summary>
    private static Expr InBuckets(Expr time, IntegerColumn buckets, long length)
    {
        long[] starts = [.. Enumerable.Range(0, buckets.Length).Select(row => buckets[row]).Distinct().Order()];
        if (length == 0 || starts is [])
        {
            return Expr.Boolean(length == 0);
        }

        int[] cuts = [0, .. Enumerable.Range(1, starts.Length - 1).Where(at => starts[at] - starts[at - 1] > length)
            .OrderByDescending(at => starts[at] - starts[at - 1]).Take(MaxTimeRanges - 1).Order(), starts.Length];
        Expr[] ranges = [.. cuts.Zip(cuts[1..], (first, end) => Expr.And(
            Expr.Call(">=", time, Expr.Literal(time.Type, starts[first])),
            Expr.Call("<=", time, Expr.Literal(time.Type, starts[end - 1] + length - 1))))];
        return ranges is [var only] ? only : Expr.Or(ranges);
    }
}
