using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Sampling;

/// <summary>Counts the rows of each distinct key.</summary>
internal sealed class KeyCounts : ISummary<KeyCounts>
{
    public const int MaxKeys = 1_000_000;
    private const int MaxKeyBytes = 256 << 20;
    private readonly TextDictionary keys = new();
    private long[] counts = new long[16];

    /// <summary>Whether there were more keys than a coordinator may hold. The counts mean nothing then.</summary>
    public bool IsOverfull { get; private set; }

    public void Add(ReadOnlySpan<byte> key, long rows = 1)
    {
        if (!IsOverfull)
        {
            int code = keys.Intern(key);
            Array.Resize(ref counts, code < counts.Length ? counts.Length : 2 * code);
            counts[code] += rows;
            IsOverfull = keys.Count > MaxKeys || keys.Entries.ByteCount > MaxKeyBytes;
        }
    }

    public KeyCounts Merge(KeyCounts other)
    {
        IsOverfull |= other.IsOverfull;
        for (int code = 0; code < other.keys.Count; code++)
        {
            Add(other.keys.Entries[code], other.counts[code]);
        }

        return this;
    }

    /// <summary>Numbers the keys in byte order, which unlike the order of arrival is the same on every run.</summary>
    public Strata ToStrata(int[] columns)
    {
        int[] order = [.. Enumerable.Range(0, keys.Count)];
        Array.Sort(order, (a, b) => keys.Entries[a].SequenceCompareTo(keys.Entries[b]));
        var sorted = new TextDictionary();
        Array.ForEach(order, code => sorted.Intern(keys.Entries[code]));
        return new Strata(columns, sorted, [.. order.Select(code => counts[code])]);
    }
}

/// <summary>The groups that some columns make of a table, numbered from 0. With no columns the table is one group.</summary>
internal sealed record Strata(int[] Columns, TextDictionary Keys, long[] Sizes)
{
    public int Count => Sizes.Length;

    public static Strata Whole(long rows) => new([], new TextDictionary(), [rows]);

    /// <summary>Each row's stratum.</summary>
    public int[] Of(Func<int, Column> column, int rowCount)
    {
        int[] strata = new int[rowCount];
        var keys = new RowKeys([.. Columns.Select(column)]);
        for (int row = 0; row < rowCount && Columns.Length > 0; row++)
        {
            strata[row] = Keys.Find(keys[row]);
        }

        return strata;
    }
}
