using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Sampling;

/// <summary>Counts the rows of each distinct key, up to a number of keys.</summary>
internal sealed class KeyCounts(int capacity = KeyCounts.MaxKeys) : ISummary<KeyCounts>
{
    public const int MaxKeys = 1_000_000;
    public const int MaxKeyBytes = 256 << 20;

    private readonly TextDictionary keys = new();
    private long[] counts = new long[16];

    /// <summary>Whether there were more keys than its capacity, or too long ones. The counts mean nothing then.</summary>
    public bool IsOverfull { get; private set; }

    public void Add(ReadOnlySpan<byte> key, long rows = 1)
    {
        if (!IsOverfull)
        {
            int code = keys.Intern(key);
            Array.Resize(ref counts, code < counts.Length ? counts.Length : 2 * code);
            counts[code] += rows;
            IsOverfull = keys.Count > capacity || keys.Entries.ByteCount > (long)MaxKeyBytes * capacity / MaxKeys;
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

    /// <summary>The keys in their order of arrival.</summary>
    public Strata ToStrata(int[] columns) => new(columns, keys.Entries, counts[..keys.Count]);
}

/// <summary>The groups that some columns make of a table, numbered from 0. With no columns the table is one group.</summary>
internal sealed record Strata(int[] Columns, TextList Keys, long[] Sizes)
{
    public int Count => Sizes.Length;

    public static Strata Whole(long rows) => new([], new TextList(), [rows]);

    /// <summary>Joins strata that share no key, in the keys' byte order, which unlike that of arrival is the same on every run.</summary>
    public static Strata Sorted(IReadOnlyList<Strata> parts)
    {
        (int Part, int Code)[] order =
            [.. parts.SelectMany((part, index) => Enumerable.Range(0, part.Count).Select(code => (index, code)))];
        TextList[] keys = [.. parts.Select(part => part.Keys)];
        Array.Sort(order, (a, b) => keys[a.Part][a.Code].SequenceCompareTo(keys[b.Part][b.Code]));
        var sorted = new TextList(order.Length, keys.Sum(part => (long)part.ByteCount));
        Array.ForEach(order, each => sorted.Add(keys[each.Part][each.Code]));
        return new Strata(parts[0].Columns, sorted, Array.ConvertAll(order, each => parts[each.Part].Sizes[each.Code]));
    }
}
